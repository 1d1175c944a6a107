"""From lung sounds and the times of their breathing cycles to one log-mel spectrogram a cycle.

Plane 0 holds the levels. A crackle is much shorter than a frame, which smears it. So plane 1 holds
each band's crest: how far its loudest moment in the frame stands above its mean.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hwgen.arrays import Floats

RATE_HZ = 4000
BANDS, FRAMES, PLANES = 32, 128, 2
DB_A_UNIT = 10
SHORTEST_S = 0.19

_FRAME, _HOP, _TRANSFORM = 240, 120, 256  # 60 ms, half overlapping
_MOMENT, _MOMENT_HOP = 64, 8  # 16 ms, every 2 ms of a frame's middle half
_USUAL_CREST_DB, _CREST_DB_A_UNIT = 4.0, 2.5
# Below lie heart sounds and rumble, which stethoscopes and copies of the data filter differently.
_LOWEST_HZ, _HIGHEST_HZ = 125, 1900
_FLOOR = 1e-6  # of a cycle's mean power
_SILENCE = 2.0**-15  # in RMS: one step of a 16-bit converter
_OVERHANG_S = 0.1  # cycle times are often rounded past the recording's end
_DB_AN_OCTAVE = 9
_LIMIT = 4.0


def band_edges() -> Floats:
    """In Hz, even on the mel scale. Band ``i`` rises from edge ``i`` and peaks at the next."""
    low, high = np.log1p(np.array([_LOWEST_HZ, _HIGHEST_HZ]) / 700)
    return 700 * np.expm1(np.linspace(low, high, BANDS + 2))


def cycle_spectrograms(signal: Floats, cycles_s: Floats) -> Floats:
    """(cycles, bands, frames, planes). NaN for one too short, silent, or not all recorded."""
    x: NDArray[Any] = np.full((len(cycles_s), BANDS, FRAMES, PLANES), np.nan, np.float32)
    for row, (start, end) in enumerate(cycles_s):
        if end <= len(signal) / RATE_HZ + _OVERHANG_S:
            cycle = signal[round(start * RATE_HZ) : round(end * RATE_HZ)]
            if len(cycle) >= SHORTEST_S * RATE_HZ and np.isfinite(cycle).all():
                x[row] = _spectrogram(cycle)
    return x


def _spectrogram(cycle: Floats) -> Floats | float:
    """A short cycle repeats, and a long one's frames move apart, to fill ``FRAMES``."""
    starts = np.arange(0, len(cycle) - _FRAME + 1, _HOP)
    if len(starts) >= FRAMES:
        starts = np.arange(FRAMES) * (len(cycle) - _FRAME) // (FRAMES - 1)
    frames = sliding_window_view(cycle - cycle.mean(), _FRAME)[starts]
    power = _band_power(frames)
    if np.median(power.mean(axis=1)) < _SILENCE**2 * (_taper(_FRAME) ** 2).sum():
        return np.nan
    filled = np.arange(FRAMES) % len(starts)
    decibels = 10 * np.log10(power + _FLOOR * power.mean())[filled]
    # Less the cycle's own level, so that the microphone's gain doesn't matter.
    levels = (decibels - decibels.mean() - _usual_slope()) / DB_A_UNIT
    crests = (_crests_db(frames)[filled] - _USUAL_CREST_DB) / _CREST_DB_A_UNIT
    return np.asarray(np.stack([levels.T, crests.T], axis=-1).clip(-_LIMIT, _LIMIT))


def _crests_db(frames: Floats) -> Floats:
    first = (_FRAME - _MOMENT - _HOP + _MOMENT_HOP) // 2
    moments = sliding_window_view(frames, _MOMENT, axis=1)[:, first : first + _HOP : _MOMENT_HOP]
    # In blocks that stay in the processor's cache.
    power = np.concatenate([_band_power(moments[k : k + 8]) for k in range(0, len(frames), 8)])
    power += _FLOOR * power.mean() + np.finfo(np.float32).tiny
    return np.asarray(10 * np.log10(power.max(axis=1) / power.mean(axis=1)))


def _band_power(pieces: Floats) -> Floats:
    spectra = np.fft.rfft(pieces * _taper(pieces.shape[-1]), _TRANSFORM)
    return np.asarray((spectra.real**2 + spectra.imag**2) @ _filters())


def _taper(length: int) -> Floats:
    return np.hanning(length + 1)[:-1]


def _usual_slope() -> Floats:
    """In dB. Lung sounds fall with frequency, which would use up half of the inputs' range."""
    octaves = np.log2(band_edges()[1:-1])
    return np.asarray(-_DB_AN_OCTAVE * (octaves - octaves.mean()))


@cache
def _filters() -> Floats:
    edges, bins = band_edges(), np.fft.rfftfreq(_TRANSFORM, 1 / RATE_HZ)[:, None]
    rising = (bins - edges[:-2]) / np.diff(edges)[:-1]
    falling = (edges[2:] - bins) / np.diff(edges)[1:]
    triangles = np.minimum(rising, falling).clip(0)
    return np.asarray(triangles / triangles.sum(axis=0))
