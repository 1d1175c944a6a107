"""Random variations of spectrograms, (n, bands, frames, planes), that keep their class.

Speed, shift, pitch and noise act on the spectrogram, which spares a transform for each draw.
Noise and colour leave the crests alone.
"""

import numpy as np

from hwgen.arrays import Floats
from hwgen.catalog.sound import SoundAugmentation
from hwgen.datasets.icbhi.spectrograms import DB_A_UNIT

_CURVES = 4
_NOISE_RANGE_DB = 20


def augment(x: Floats, rng: np.random.Generator, settings: SoundAugmentation) -> Floats:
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
