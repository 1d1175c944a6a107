"""The criterion for values: each output's RMS error, against its own spread."""

import math
from collections.abc import Sequence

import numpy as np

from hwgen.arrays import Floats
from hwgen.quantize.analysis.calibration import Calibration
from hwgen.quantize.analysis.criterion import Assessment, Criterion
from hwgen.tasks import Task
from hwgen.tasks.regression import spreads
from hwgen.wording import listed

_FEWEST_TO_BE_CERTAIN = 30
_SLOPE_STEP = 1e-3


class DeviationCriterion(Criterion):
    """Holds each output's RMS error to the tolerance, as a share of its standard deviation."""

    def __init__(self, task: Task, calibration: Calibration, tolerance: float) -> None:
        super().__init__(task, calibration, tolerance)
        self._spreads = spreads(calibration.outputs)

    def directions(self, logits: Floats) -> Floats:
        slopes, plan = np.ones_like(logits), self.calibration.plan
        if plan.decides_before_activation:
            above, below = (plan.steps[-1].activate(logits + s * _SLOPE_STEP) for s in (1, -1))
            slopes = (above - below) / (2 * _SLOPE_STEP)
        return (slopes / self._spreads)[..., None]

    def allowed_deviation(self) -> float:
        return max(self.tolerance, 1e-12)

    def rounding_load(self, step: float, rounded: Floats | None) -> float:
        if rounded is None:
            return 0.0
        return self._load(self._shares(rounded - self.calibration.outputs))

    def step_load(self, steps: Floats) -> float:
        return self._load(steps / math.sqrt(12) / self._spreads)

    def assess(
        self, errors: Floats, scores: Floats, allowed_pct: float, names: Sequence[str]
    ) -> Assessment:
        shares = self._shares(scores - self.calibration.outputs[self.calibration.validation])
        worst = 100 * shares.reshape(-1, self.task.width).max(axis=0)
        beyond = [
            f"{self.task.title(int(index), names)} by {worst[index]:.3g}%"
            for index in np.argsort(-worst, kind="stable")
            if worst[index] > allowed_pct
        ]
        text = (
            f"Outputs err by more than the tolerance of {allowed_pct:g}% of their spread: "
            f"{listed(beyond)}."
        )
        # A few outputs that hardly ever move must not stop a build.
        certain = len(scores) >= _FEWEST_TO_BE_CERTAIN and 100 * np.median(shares) > 2 * allowed_pct
        load = self._load(shares)
        return Assessment(load=load, miss=text if beyond else None, certain=bool(certain))

    def _load(self, shares: Floats) -> float:
        return float(shares.max()) / self.allowed_deviation()

    def _shares(self, errors: Floats) -> Floats:
        return np.sqrt(np.mean(errors**2, axis=0)) / self._spreads
