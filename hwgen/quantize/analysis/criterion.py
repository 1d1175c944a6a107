"""The tolerance as a limit on quantisation noise, for one reading of the outputs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from hwgen.arrays import Floats
from hwgen.quantize.analysis.calibration import Calibration
from hwgen.tasks import Task

# With no miss in n samples, the true rate is under 3 / n with 95% confidence.
RULE_OF_THREE = 3


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """``load`` is the share of the tolerance used, and is proportional to the noise's deviation.

    ``miss`` says what was measured beyond the tolerance, and is ``certain`` if bad luck in the
    samples is no likely excuse. ``doubt`` says what is only estimated to lie beyond it, and
    ``blur`` that the scores err by much, though their decisions may hold.
    """

    load: float
    miss: str | None = None
    certain: bool = False
    doubt: str | None = None
    blur: str | None = None


class Criterion(ABC):
    """Turns errors of the logits into a load. ``tolerance`` is a share of 1."""

    def __init__(self, task: Task, calibration: Calibration, tolerance: float) -> None:
        self.task, self.calibration, self.tolerance = task, calibration, tolerance

    @abstractmethod
    def directions(self, logits: Floats) -> Floats:
        """(samples, parts, logits a part): the gradient of each part, a margin or an output."""

    @abstractmethod
    def allowed_deviation(self) -> float:
        """The standard deviation of Gaussian errors, in every part, at which the load is 1."""

    @abstractmethod
    def rounding_load(self, step: float, rounded: Floats | None) -> float:
        """The load of that step in the logits, and of a final curve that gives ``rounded``."""

    @abstractmethod
    def assess(
        self, errors: Floats, scores: Floats, allowed_pct: float, names: Sequence[str]
    ) -> Assessment:
        """From a candidate's errors and decoded scores on the validation samples."""

    def output_pressure(self, deviation: float) -> float:
        """The load that errors of that deviation put on the limit for the scores' RMS error."""
        return 0.0

    def step_load(self, steps: Floats) -> float:
        """The load of rounding each output to its own step."""
        return 0.0

    def sample_warnings(self, names: Sequence[str]) -> list[str]:
        return []


def plausible_count(expected: float) -> float:
    """Two standard deviations above the mean of a Poisson count."""
    return expected + 2 * math.sqrt(expected)
