"""Calibration: one float pass over the samples, for tensors' ranges and layers' targets."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.errors import InputError
from hwgen.quantize.analysis.plan import Plan
from hwgen.quantize.analysis.samples import affordable, shuffled
from hwgen.quantize.analysis.unroll import State

# Samples are the user's, drawn from a model's stored statistics, or made up from a range.
Origin = Literal["user", "statistics", "range"]

# Budgets in tensor values, which bound time and memory whatever the number of samples.
_VALUES_TO_FIT = 24_000_000
_VALUES_TO_VALIDATE = 100_000_000
_LARGEST_VALUE = 1e60
# A sample's extreme may lie this much further out than a Gaussian's before its tail is heavy.
_LIGHT_TAIL = 1.2
_MOST_TAIL_ROOM = 16
_OUTLIER_REACH = 4


@dataclass(eq=False)
class Extent:
    """The least, greatest, summed and summed squared value of each element of a tensor."""

    low: Floats
    high: Floats
    total: Floats
    squares: Floats
    samples: int

    @classmethod
    def of(cls, batch: Floats) -> "Extent":
        squares = np.einsum("ij,ij->j", batch, batch)
        return cls(batch.min(axis=0), batch.max(axis=0), batch.sum(axis=0), squares, len(batch))

    def __or__(self, other: "Extent") -> "Extent":
        low, high = np.minimum(self.low, other.low), np.maximum(self.high, other.high)
        total, squares = self.total + other.total, self.squares + other.squares
        return Extent(low, high, total, squares, self.samples + other.samples)

    def tail_room(self) -> Floats:
        """For the low and the high ends, how much further out new values may lie than any seen.

        It is 1 unless an end lies further from the mean than a Gaussian's would.
        """
        mean = self.total / self.samples
        variance = self.squares / self.samples - mean**2
        variance = np.where(variance > 1e-12 * mean**2, variance, np.inf)
        usual = _LIGHT_TAIL * np.sqrt(2 * math.log(self.samples + 1) * variance)
        reach = np.abs(np.stack([self.low, self.high]) - mean) / usual
        return np.clip(reach**1.5, 1, _MOST_TAIL_ROOM)

    def with_tails(self, least_room: float = 1.0) -> "Extent":
        """The extent widened for heavy tails. An end at exactly zero is a hard limit, and stays."""
        ends, mean = np.stack([self.low, self.high]), self.total / self.samples
        room = np.maximum(self.tail_room(), least_room)
        low, high = np.where((room > 1) & (ends != 0), mean + room * (ends - mean), ends)
        return replace(self, low=low, high=high)

    def by_channel(self, period: int) -> tuple[Floats, Floats, Floats]:
        """The least, the mean and the greatest of the values that lie ``period`` apart."""
        low = self.low.reshape(-1, period).min(axis=0)
        high = self.high.reshape(-1, period).max(axis=0)
        mean = self.total.reshape(-1, period).mean(axis=0) / self.samples
        return low, np.clip(mean, low, high), high


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibration:
    """``extents`` and ``targets`` are by tensor, and describe values before the activation.

    ``fit`` indexes the samples that weights are fitted to, and ``validation`` those that measure
    the result. ``targets`` has a row for each of the first, ``logits`` and ``outputs`` for all.
    """

    plan: Plan
    samples: Floats
    origin: Origin
    fit: Ints
    validation: Ints
    input_range: tuple[float, float] | None
    extents: list[Extent]
    targets: dict[int, Floats]
    logits: Floats
    outputs: Floats


def calibrate(
    plan: Plan,
    samples: Floats,
    input_range: tuple[float, float] | None = None,
    origin: Origin = "user",
) -> Calibration:
    """The input's extent covers all samples, and is in the user's own units."""
    with np.errstate(over="ignore"):
        everything = Extent.of(samples.reshape(len(samples), -1))
    _check_finite("The calibration samples hold", everything)
    most = 0 if plan.keep_weights else affordable(plan.values, _VALUES_TO_FIT, 16, 2048)
    first = min(len(samples) // 2, most)
    samples = shuffled(samples, first + affordable(plan.values, _VALUES_TO_VALIDATE, 400, 8192))
    fitted = max(first, min(most, 1))  # a lone sample has to do both jobs
    targets = {
        tensor: np.empty((fitted, step.size))
        for tensor, step in enumerate(plan.steps, 1)
        if step.weighted or isinstance(step.node, State)
    }
    extents: list[Extent] = []
    logits, outputs = [], []
    for batch in plan.batches(np.arange(len(samples))):
        with np.errstate(over="ignore", invalid="ignore"):
            before, after = plan.trace(samples[batch])
            found = [Extent.of(values) for values in before[1:]]
        for step, extent in zip(plan.steps, found, strict=True):
            _check_finite(f"Layer {step.node.name!r} gives", extent)
        extents = [a | b for a, b in zip(extents, found, strict=True)] if extents else found
        for tensor, target in targets.items():
            target[batch[batch < fitted]] = before[tensor][batch < fitted]
        logits.append(plan.logits(before, after))
        outputs.append(after[-1])
    # One saturated value seldom changes a decision, but can outweigh all other errors in a value.
    if not all(task.decides for task in plan.graph.task.readings):
        # A channel that one heavy-tailed input drives may not have shown its tail yet.
        inherited = float(np.quantile(everything.tail_room().max(axis=0), 0.75))
        extents = [extent.with_tails(inherited) for extent in extents]
        everything = everything.with_tails()
    return Calibration(
        plan=plan,
        samples=samples,
        origin=origin,
        fit=np.arange(fitted),
        validation=np.arange(first, len(samples)),
        input_range=input_range,
        extents=[everything, *extents],
        targets=targets,
        logits=np.concatenate(logits),
        outputs=np.concatenate(outputs),
    )


def _check_finite(subject: str, extent: Extent) -> None:
    if not (np.abs([extent.low, extent.high]) < _LARGEST_VALUE).all():
        raise InputError(
            f"{subject} NaN or values beyond {_LARGEST_VALUE:g}. "
            "Check the model's weights and the units of the samples."
        )


def find_outliers(samples: Floats, share: float) -> np.ndarray:
    """Up to that share of the samples: those that reach far beyond all the others."""
    rows = samples.reshape(len(samples), -1, samples.shape[-1])
    reach = np.abs(rows - np.median(rows, axis=(0, 1))).max(axis=1)
    usual = np.quantile(reach, 0.9, axis=0)
    peaks = (reach / np.where(usual > 0, usual, np.inf)).max(axis=1)
    return peaks > _OUTLIER_REACH * np.quantile(peaks, 1 - share, method="higher")
