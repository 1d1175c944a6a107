"""Random variations of signal windows and of spectrograms that keep their class."""

from functools import partial

import numpy as np

from hwgen.arrays import Floats
from hwgen.catalog.schedule import Augmentation, SpectrogramAugmentation, WaveformAugmentation
from hwgen.datasets.icbhi.spectrograms import DB_A_UNIT
from hwgen.training.batches import Augment

_CURVES = 4
_NOISE_RANGE_DB = 20


def augmenter(settings: Augmentation | None) -> Augment | None:
    if settings is None or settings == type(settings)():
        return None
    if isinstance(settings, WaveformAugmentation):
        return partial(vary_waveforms, settings=settings)
    return partial(vary_spectrograms, settings=settings)


def vary_waveforms(x: Floats, rng: np.random.Generator, settings: WaveformAugmentation) -> Floats:
    """(n, channels, samples, 1). The result is clipped to the range of ``x``, like real inputs."""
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


def vary_spectrograms(
    x: Floats, rng: np.random.Generator, settings: SpectrogramAugmentation
) -> Floats:
    """(n, bands, frames, planes). Noise and colour change only the first plane, the levels."""
    count, bands, frames, _ = x.shape
    each = (count, 1, 1)
    speed = np.exp(rng.uniform(-settings.speed, settings.speed, each))
    times = rng.integers(frames if settings.shift else 1, size=each) + np.arange(frames) * speed
    planes = np.take_along_axis(np.moveaxis(x, 3, 0), times[None].astype(np.intp) % frames, axis=3)

    read_at = np.arange(bands)[:, None] + rng.uniform(-settings.pitch, settings.pitch, each)
    planes = (1 - np.abs(read_at.clip(0, bands - 1) - np.arange(bands))).clip(0) @ planes
    levels = planes[0]

    if settings.noise_db is not None:
        loudness = (settings.noise_db - rng.uniform(0, _NOISE_RANGE_DB, each)) / DB_A_UNIT
        power = 10**levels + 10**loudness * rng.standard_exponential(levels.shape)
        levels = np.log10(power)

    orders = np.arange(1, _CURVES + 1)
    curves = np.cos(np.pi * np.linspace(0, 1, bands)[:, None] * orders) / np.sqrt(orders)
    levels += curves @ rng.normal(0, settings.colour_db / DB_A_UNIT, (count, _CURVES, 1))
    planes[0] = levels - levels.mean(axis=(1, 2), keepdims=True)

    for widest, places in zip(settings.mask, np.ogrid[:bands, :frames], strict=True):
        first = rng.integers(places.size, size=each)
        planes *= (places < first) | (places >= first + rng.integers(widest + 1, size=each))
    return np.ascontiguousarray(np.moveaxis(planes, 0, 3), np.float32)


def _sample_at(x: Floats, times: Floats) -> Floats:
    """Linear between samples. Beyond the ends, their values hold."""
    times = np.clip(times, 0, x.shape[2] - 1)
    before = np.minimum(times.astype(np.intp), x.shape[2] - 2)
    left, right = (np.take_along_axis(x, before + step, axis=2) for step in (0, 1))
    return left + (right - left) * (times - before).astype(x.dtype)
