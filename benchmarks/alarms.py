"""A monitor's alarms against those that its own k-of-n rule raises on the labels.

An alarm lasts from the decision that raises it to the one that clears it. It is false if it
overlaps none of the labels' alarms, and one of those is caught if any alarm overlaps it.
"""

from collections.abc import Iterable
from dataclasses import astuple, dataclass

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.chain import Alarm, MonitorSpec
from hwgen.chain.monitor import Decisions
from hwgen.chain.steps import Flags
from hwgen.flow.monitor import decision_start_s
from hwgen.golden.chain.steps import alarm_levels

# A detected beat may lie this far from its annotation, so a shorter overlap is none.
TOLERANCE_S = 0.15
HEAD = (
    "Hours",
    "Alarms",
    "False",
    "False an hour",
    "Labels' alarms",
    "Caught",
    "Sensitivity, %",
    "Wrongly high, %",
)


@dataclass(frozen=True)
class AlarmCounts:
    """``wrongly_high_s`` is the time in alarm while the labels have none."""

    seconds: float
    raised: int
    false: int
    labelled: int
    caught: int
    quiet_s: float
    wrongly_high_s: float

    @classmethod
    def of(cls, raised: Floats, labelled: Floats, seconds: float) -> "AlarmCounts":
        """Both have a row for each alarm, with its start and its end."""
        starts = np.maximum.outer(raised[:, 0], labelled[:, 0])
        shared = (np.minimum.outer(raised[:, 1], labelled[:, 1]) - starts).clip(0)
        meets = shared > TOLERANCE_S
        return cls(
            seconds=seconds,
            raised=len(raised),
            false=int((~meets.any(axis=1)).sum()),
            labelled=len(labelled),
            caught=int(meets.any(axis=0).sum()),
            quiet_s=seconds - float(np.diff(labelled).sum()),
            wrongly_high_s=float(np.diff(raised).sum() - shared.sum()),
        )

    @classmethod
    def pooled(cls, parts: Iterable["AlarmCounts"]) -> "AlarmCounts":
        return cls(*map(sum, zip(*map(astuple, parts), strict=True)))

    def cells(self) -> list[object]:
        hours = self.seconds / 3600
        return [
            f"{hours:.1f}",
            self.raised,
            self.false,
            f"{self.false / hours:.2f}",
            self.labelled,
            self.caught,
            f"{100 * self.caught / self.labelled:.1f}" if self.labelled else "",
            f"{100 * self.wrongly_high_s / self.quiet_s:.1f}",
        ]


def spans(times_s: Floats, high: Flags, seconds: float) -> Floats:
    """The start and end of each run of ``high``, within the first ``seconds``."""
    edges = np.flatnonzero(np.diff(high, prepend=False, append=False))
    found = np.append(times_s, seconds)[edges].reshape(-1, 2).clip(0, seconds)
    return found[found[:, 1] > found[:, 0]]


def monitor_alarms(spec: MonitorSpec, decisions: Decisions, seconds: float) -> Floats:
    """A decision counts at the time of what it judges, so that its delay plays no part."""
    return spans(decision_start_s(spec, decisions), decisions.alarm.astype(bool), seconds)


def label_alarms(rule: Alarm, times_s: Floats, labels: Ints, seconds: float) -> Floats:
    """A negative label casts no vote."""
    return spans(times_s, alarm_levels(rule, labels >= 0, labels), seconds)
