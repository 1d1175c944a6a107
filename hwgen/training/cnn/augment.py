"""Random variations of signal windows, (n, channels, samples, 1), that keep their class."""

import numpy as np

from hwgen.arrays import Floats
from hwgen.catalog.cnn import Augmentation


def augment(x: Floats, rng: np.random.Generator, settings: Augmentation) -> Floats:
    """The result stays within the range of ``x``, as the front end's own output does."""
    count, _, samples, _ = x.shape
    each = (count, 1, 1, 1)
    low, high = x.min(), x.max()
    if settings.shift or settings.stretch:
        middle = (samples - 1) / 2
        speed = 1 + rng.uniform(-settings.stretch, settings.stretch, each)
        times = middle + (np.arange(samples)[:, None] - middle) * speed
        x = _sample_at(x, times + rng.uniform(-settings.shift, settings.shift, each))
    factor = np.exp(rng.normal(0, settings.gain, each))
    if settings.flip_sign:
        factor *= rng.choice((-1, 1), each)
    x = x * factor.astype(x.dtype)
    if settings.noise:
        x += settings.noise * rng.standard_normal(x.shape, np.float32)
    return np.clip(x, low, high)


def _sample_at(x: Floats, times: Floats) -> Floats:
    """Linear between samples. Beyond the ends, their values hold."""
    times = np.clip(times, 0, x.shape[2] - 1)
    before = np.minimum(times.astype(np.intp), x.shape[2] - 2)
    left, right = (np.take_along_axis(x, before + step, axis=2) for step in (0, 1))
    return left + (right - left) * (times - before).astype(x.dtype)
