"""Calibration samples: made up from a range, checked, and chosen within a budget."""

import math

import numpy as np

from hwgen.arrays import Floats, Shape
from hwgen.errors import InputError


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


def shuffled(samples: np.ndarray, count: int) -> np.ndarray:
    """A seeded choice, as files are often sorted by class."""
    return samples[np.random.default_rng(0).permutation(len(samples))[:count]]


def affordable(size: int, values: int, least: int, most: int) -> int:
    """How many inferences of that size make about that many values."""
    return min(max(values // size, least), most)
