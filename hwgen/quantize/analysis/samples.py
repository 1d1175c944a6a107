"""Calibration samples: made up from a range, checked, and split."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hwgen.arrays import Floats, Ints, Shape
from hwgen.errors import InputError
from hwgen.quantize.analysis.plan import Plan

# Budgets in tensor values, which bound time and memory whatever the number of samples.
_VALUES_A_BATCH = 1 << 20
_VALUES_TO_FIT = 24_000_000
_VALUES_TO_VALIDATE = 100_000_000
_OUTLIER_REACH = 4


def sample_range(shape: Shape, low: float, high: float, count: int, seed: int) -> Floats:
    """Seeded inputs from ``low`` to ``high``.

    Every other one is white noise. The rest mix noise with a level that holds over the whole
    sample, because real signals drive averaging layers much harder than noise does.
    """
    check_range(low, high)
    rng = np.random.default_rng(seed)
    ones = (1,) * len(shape)
    noise = rng.random((count, *shape))
    shared, by_channel = rng.random((count, *ones)), rng.random((count, *ones[1:], shape[-1]))
    level = np.where(rng.random((count, *ones)) < 0.5, shared, by_channel)
    weight = rng.random((count, *ones))
    weight[::2] = 0
    return np.clip(low + (high - low) * (noise + weight * (level - noise)), low, high)


def check_range(low: float, high: float) -> None:
    if not (math.isfinite(high - low) and low < high):
        raise InputError(
            f"An input range needs two finite numbers, the lower first, not {low:g} and {high:g}."
        )


def check_samples(samples: Floats, shape: Shape) -> Floats:
    samples = np.asarray(samples, dtype=np.float64)
    if samples.shape[1:] != shape or not len(samples):
        raise InputError(
            f"Calibration needs one or more samples of shape {shape}, "
            f"but the array's shape is {samples.shape}."
        )
    finite = np.isfinite(samples).reshape(len(samples), -1).all(axis=1)
    if not finite.all():
        raise InputError(
            f"Calibration sample {finite.argmin() + 1} holds NaN or infinity. Leave it out."
        )
    return samples


def find_outliers(samples: Floats, share: float) -> NDArray[np.bool_]:
    """Up to that share of the samples: those that reach far beyond all the others."""
    rows = samples.reshape(len(samples), -1, samples.shape[-1])
    reach = np.abs(rows - np.median(rows, axis=(0, 1))).max(axis=1)
    usual = np.quantile(reach, 0.9, axis=0)
    peaks = (reach / np.where(usual > 0, usual, np.inf)).max(axis=1)
    return peaks > _OUTLIER_REACH * np.quantile(peaks, 1 - share, method="higher")


@dataclass(frozen=True, eq=False)
class Split:
    """Indices of the samples that weights are fitted to, and of those that validate the result."""

    fit: Ints
    validation: Ints

    @property
    def held_out(self) -> bool:
        return not np.isin(self.validation, self.fit).any()


def split_samples(plan: Plan, samples: Floats) -> tuple[Floats, Split]:
    """The samples to use, the fitted ones first. They are shuffled, as files are often sorted."""
    count = len(samples)
    fitted = 0 if plan.keep_weights else min(count // 2, affordable(plan, _VALUES_TO_FIT, 16, 2048))
    used = min(count, fitted + affordable(plan, _VALUES_TO_VALIDATE, 400, 8192))
    # A lone sample has to do both jobs.
    fit = np.arange(fitted if plan.keep_weights else max(fitted, 1))
    order = np.random.default_rng(0).permutation(count)
    return samples[order[:used]], Split(fit, np.arange(fitted, used))


def affordable(plan: Plan, values: int, least: int, most: int) -> int:
    """How many inferences make about that many values."""
    return min(max(values // plan.values, least), most)


def batches(plan: Plan, indices: Ints) -> Iterator[Ints]:
    # A cell's time goes with the number of batches, since each of its steps is so small.
    size = affordable(plan, _VALUES_A_BATCH * (4 if plan.loops else 1), 1, 4096)
    for start in range(0, len(indices), size):
        yield indices[start : start + size]
