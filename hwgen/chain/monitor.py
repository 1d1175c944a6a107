"""A whole signal chain, its file, and what goes into it and comes out."""

from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

from hwgen.archive import Schema, load_archive, save_archive
from hwgen.arrays import Floats, Ints
from hwgen.chain.beat_window import BeatWindow
from hwgen.chain.oximetry import OximetrySegments
from hwgen.chain.rhythm import RhythmWindow
from hwgen.chain.steps import (
    SAMPLE_HZ,
    Alarm,
    Flags,
    IntervalFilter,
    PulseInput,
    QrsDetector,
    SignalCheck,
    Window,
)

MONITOR_FILE = "monitor.npz"
WINDOWS: dict[str, type[Window]] = {w.kind: w for w in (RhythmWindow, BeatWindow, OximetrySegments)}


class ChainSummary(TypedDict):
    """``delay_s`` runs from the start of what is judged to the decision."""

    kind: str
    sample_hz: int
    k: int
    n: int
    window_s: float
    delay_s: float
    seconds_per_decision: float | None
    notes: list[str]


class PlaybackResult(TypedDict):
    """Counts over one playback. A mismatch raises an error, so ``mismatches`` is 0."""

    simulator: str
    samples: int
    cycles: int
    beats: int
    decisions: int
    judged: int
    abnormal: int
    alarms: int
    signal_losses: int
    mismatches: int


@dataclass(frozen=True, eq=False, kw_only=True)
class MonitorSpec:
    """``codes`` has the network's input code for each of the window's ``readings``.

    A decision is judged only if there is a signal after the sample that makes it due.
    """

    front_end: Window  # the stored name of ``window``
    codes: Ints
    alarm: Alarm
    detector: QrsDetector = field(default_factory=QrsDetector)
    pulse: PulseInput = field(default_factory=PulseInput)
    intervals: IntervalFilter = field(default_factory=IntervalFilter)
    check: SignalCheck = field(default_factory=SignalCheck)

    def __post_init__(self) -> None:
        if self.codes.shape != self.window.readings.shape:
            raise ValueError(f"The window needs {len(self.window.readings)} codes")

    @property
    def window(self) -> Window:
        return self.front_end

    def start_s(self, due_at: Ints) -> Floats:
        """The start of each decision's minute, or its R peak. Start-up gives negative ones."""
        return (due_at + 1 - self.window.timing(self.check.period)[2]) / SAMPLE_HZ

    def summary(self) -> ChainSummary:
        length, hop, delay = self.window.timing(self.check.period)
        return ChainSummary(
            kind=self.window.kind,
            sample_hz=SAMPLE_HZ,
            k=self.alarm.k,
            n=self.alarm.n,
            window_s=round(length / SAMPLE_HZ, 3),
            delay_s=round(delay / SAMPLE_HZ, 3),
            seconds_per_decision=None if hop is None else hop / SAMPLE_HZ,
            notes=[self.window.note],
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Samples:
    """What the sensors deliver, one entry a sample."""

    ecg: NDArray[np.int16]
    pulse: Flags
    spo2: NDArray[np.uint8]
    lead_off: Flags
    use_pulse: Flags

    def __post_init__(self) -> None:
        if {getattr(self, entry.name).shape for entry in fields(self)} != {(len(self.ecg),)}:
            raise ValueError("Every sensor needs one entry a sample")

    def __len__(self) -> int:
        return len(self.ecg)

    @classmethod
    def silent(cls, count: int, *, use_pulse: bool = False) -> "Samples":
        return cls(
            ecg=np.zeros(count, np.int16),
            pulse=np.zeros(count, bool),
            spo2=np.zeros(count, np.uint8),
            lead_off=np.zeros(count, bool),
            use_pulse=np.full(count, use_pulse),
        )

    def cut(self, start: int, stop: int | None) -> "Samples":
        return replace(self, **{f.name: getattr(self, f.name)[start:stop] for f in fields(self)})


@dataclass(frozen=True, eq=False, kw_only=True)
class Decisions:
    """``at`` is the sample that made each due, and ``alarm`` the level after it.

    A score is the network's last output code, summed over the decision's inferences. Class and
    score are 0 where a decision is not judged.
    """

    at: Ints
    judged: Flags
    classes: Ints
    scores: Ints
    alarm: Flags

    def __len__(self) -> int:
        return len(self.at)


@dataclass(frozen=True, eq=False, kw_only=True)
class Trace:
    """``no_signal`` is the level after each sample, and ``beats`` are the samples with a beat."""

    decisions: Decisions
    no_signal: Flags
    beats: Ints


SCHEMA = Schema(
    kind="monitor",
    version=1,
    types={
        "MonitorSpec": MonitorSpec,
        "QrsDetector": QrsDetector,
        "PulseInput": PulseInput,
        "IntervalFilter": IntervalFilter,
        "SignalCheck": SignalCheck,
        "Alarm": Alarm,
        **Window.kinds(),
    },
)


def save_monitor(spec: MonitorSpec, path: Path) -> None:
    save_archive(path, spec, SCHEMA)


def load_monitor(path: Path) -> MonitorSpec:
    return load_archive(path, SCHEMA)
