"""The window of evenly sampled R-R intervals."""

from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Floats
from hwgen.chain.steps import Window

# Readings are compressed from about here on, because people's swings differ tenfold.
_KNEE = 8


@dataclass(frozen=True, kw_only=True)
class RhythmWindow(Window, tag="RhythmWindow"):
    """The last ``points`` of the evenly sampled R-R interval, every ``stride`` points.

    The last accepted interval is held, from its own sample on, and is the filter's first
    ``reference`` before that. A point is the sum over one ``SignalCheck.period``, ``>> shift``. Its
    reading is ``point - (baseline >> baseline_shift)``, which is then added to the baseline, and
    is held to ``reading``. The baseline starts where that first reference reads 0.

    A decision falls due with every ``stride``-th point. There is no signal until the window is
    full. The decision is about the minute that starts ``before`` points into the window.
    """

    kind = "rhythm"
    note = "The chip detects the beats, and filters and resamples their intervals."
    features = ("rr",)

    points: int = 600
    stride: int = 120
    before: int = 240
    shift: int = 7
    baseline_shift: int = 4

    @property
    def inputs(self) -> int:
        return self.points

    def values(self) -> list[Floats]:
        return [np.arcsinh(self.readings / _KNEE)]

    def timing(self, period: int) -> tuple[int, int, int]:
        return self.points * period, self.stride * period, (self.points - self.before) * period
