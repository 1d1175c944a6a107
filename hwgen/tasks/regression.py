"""Outputs that are values."""

from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.errors import InputError
from hwgen.metrics import UNJUDGED, ClassMetrics, Metrics, OutputMetrics
from hwgen.tasks import base
from hwgen.tasks.agreement import Comparison, OutputAgreement
from hwgen.tasks.base import Evidence, Prediction, Task

# Below this share of its size, an output's spread is the float network's own rounding.
_CONSTANT = 1e-9


class Regression(Task):
    """Figures are listed along the last axis. No class is claimed."""

    name = "regression"
    noun = "output"
    decides = False
    decision_shape = ()
    merit_name = "R²"

    @classmethod
    def of(cls, evidence: Evidence) -> Task:
        return cls(shape=evidence.shape)

    @property
    def name_count(self) -> int:
        return self.width

    def describe(self) -> str:
        values = f"{self.width:,} value{'s' * (self.width > 1)}"
        return values if self.steps == 1 else f"{values} at each of {self.steps:,} steps"

    def decide(self, scores: Floats) -> Ints:
        return np.full(len(scores), UNJUDGED)

    def agreement(self, exact: Floats, scores: Floats) -> Comparison:
        """``error_pct`` is the RMS error over the output's own spread, at its worst step."""
        errors = (scores - exact).reshape(-1, self.steps, self.width)
        squares = np.mean(errors**2, axis=0)
        shares = 100 * np.sqrt(squares) / spreads(exact).reshape(squares.shape)
        per_output: list[OutputAgreement] = [
            {
                "output": index,
                "error_pct": float(shares[:, index].max()),
                "rms_error": float(np.sqrt(squares[:, index].mean())),
                "max_error": float(np.abs(errors[..., index]).max()),
            }
            for index in range(self.width)
        ]
        return {
            "samples": len(errors),
            "top1": None,
            "per_class": [],
            "error_pct": float(shares.max()),
            "per_output": per_output,
        }

    def read_labels(self, y: np.ndarray, count: int, source: str) -> Floats:
        base.check_numeric(y, source, "numbers")
        if not base.has_layout(y, count, self.shape):
            raise InputError(
                f"{source} has shape {y.shape}. For {self.describe()} it must have shape "
                f"{(count, *self.shape)}. If it holds classes, name the model's --task."
            )
        if len(bad := np.flatnonzero(~np.isfinite(y))):
            raise InputError(
                f"{source} has {y.flat[bad[0]]} at {base.place(y, int(bad[0]))}. "
                "Fill it in, or remove the row."
            )
        return y.reshape(count, self.size).astype(np.float64)

    def baseline(self, labels: np.ndarray) -> Prediction:
        return self.predict(np.broadcast_to(labels.mean(axis=0), labels.shape))

    def metrics(self, labels: np.ndarray, found: Prediction) -> Metrics:
        """Overall, R² is the mean of the outputs', and the errors are over all values."""
        errors = (found.scores - labels).reshape(-1, self.width)
        variances = labels.var(axis=0).reshape(-1, self.width).mean(axis=0)
        varies = np.ptp(labels, axis=0).reshape(-1, self.width).any(axis=0)
        per_output: list[OutputMetrics] = [
            {
                "output": index,
                "mae": float(np.abs(own).mean()),
                "rmse": float(np.sqrt(np.mean(own**2))),
                "r2": _r2(own, variances[index]) if varies[index] else None,
            }
            for index, own in enumerate(errors.T)
        ]
        known = [own["r2"] for own in per_output if own["r2"] is not None]
        return {
            **cast(ClassMetrics, dict.fromkeys(ClassMetrics.__annotations__)),
            "mae": float(np.abs(errors).mean()),
            "rmse": float(np.sqrt(np.mean(errors**2))),
            "r2": float(np.mean(known)) if known else None,
            "per_output": per_output,
        }

    def merit(self, metrics: Metrics) -> float:
        return max(100 * (metrics["r2"] or 0.0), 0.0)

    def closeness(self, exact: Floats, scores: Floats) -> float:
        return max(100 - (self.agreement(exact, scores)["error_pct"] or 0.0), 0.0)

    def counts(self, classes: Ints) -> list[int]:
        return []

    def columns(self, outputs: int) -> list[str]:
        return ["class", "label", *base.score_columns(outputs)]

    def cells(self, found: Prediction, names: Sequence[str]) -> Iterator[list[list[object]]]:
        for values in found.scores.tolist():
            yield [["", "", *base.score_cells(values)]]


def spreads(values: Floats) -> Floats:
    """Each output's standard deviation. A constant output's size stands in, or the others'."""
    spread, size = values.std(axis=0), np.abs(values).max(axis=0)
    stand_in = np.where(size > 0, size, spread.max() or size.max() or 1.0)
    return np.where(spread > _CONSTANT * size, spread, stand_in)


def _r2(errors: Floats, variance: float) -> float:
    """Rounded, so that the mean itself gets exactly 0."""
    return round(float(1 - np.mean(errors**2) / variance), 12) + 0.0
