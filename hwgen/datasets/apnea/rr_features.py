"""Features of one minute from the ten minutes of R-R intervals around it.

Apnea shows in the heart rate in two ways. Each event slows the heart and each arousal speeds it
up, in cycles of 20 to 70 s. And breathing, which ripples the intervals, stops being regular.
Every feature is a log or a ratio, and none holds the mean heart rate, which tells people apart
better than it tells apnea.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from hwgen.arrays import Floats
from hwgen.datasets.apnea.tachogram import RATE_HZ, TIMES, Tachogram, tachogram

Rows = NDArray[Any]  # single precision, one row a minute
Named = Iterator[tuple[str, Rows]]

LEAST_KNOWN_S = 5  # of the judged minute
LEAST_CONTEXT_S = 60  # of its ten minutes

_ROWS_A_BATCH, _SIMD_ROWS = 128, 16
_FFT_SIZE = 1536
_HZ = fft.rfftfreq(_FFT_SIZE, 1 / RATE_HZ)
_MINUTE = (TIMES >= 0) & (TIMES < 60)
# Gaussian weights, as centre and deviation in seconds. They lean to the minute's start, because
# that is the moment that the Apnea-ECG labels describe.
_SCOPES = {
    "near": (15, 22),
    "around": (15, 60),
    "all": (20, 220),
    "before": (-80, 40),
    "after": (110, 40),
}
_WEIGHTS = {
    name: np.exp(-0.5 * ((TIMES - centre) / deviation) ** 2).astype(np.float32)
    for name, (centre, deviation) in _SCOPES.items()
}
_NESTED = ("near", "around", "all")


def minute_features(beats: Floats, starts: Floats) -> Floats:
    """One row for each start time, in seconds. A minute that can't be judged is all NaN."""
    features = np.full((len(starts), len(feature_names())), np.nan)
    for first in range(0, len(starts), _ROWS_A_BATCH):
        rows = tachogram(beats, starts[first : first + _ROWS_A_BATCH])
        judged = rows.known[:, _MINUTE].sum(axis=1) >= LEAST_KNOWN_S * RATE_HZ
        judged &= rows.known.sum(axis=1) >= LEAST_CONTEXT_S * RATE_HZ
        if judged.any():
            usable = np.flatnonzero(judged)
            # The FFT may round the rows that don't fill a SIMD register differently.
            filled = np.pad(usable, (0, -len(usable) % _SIMD_ROWS), "edge")
            named = _features(Tachogram(rows.log_rr[filled], rows.known[filled]))
            features[first + usable] = np.column_stack([v[: len(usable)] for _, v in named])
    return features


@cache
def feature_names() -> tuple[str, ...]:
    flat = Tachogram(np.zeros((1, len(TIMES))), np.ones((1, len(TIMES)), bool))
    return tuple(name for name, _ in _features(flat))


class _Signals:
    """What several features share."""

    def __init__(self, rows: Tachogram) -> None:
        self.known = rows.known.astype(np.float32)
        # A scope that lies in a gap falls back on the rest of the ten minutes.
        self._weights = {name: weights + np.float32(1e-3) for name, weights in _WEIGHTS.items()}
        self._totals = {name: _dot(self.known, w) for name, w in self._weights.items()}
        log_rr = rows.log_rr.astype(np.float32)
        self.level = log_rr - self.mean(log_rr, "all")[:, None]
        self.spectrum = _spectrum(self.level)
        self.swing = _band(self.spectrum, 0.006, 0.12, order=2)
        # Breathing, as an analytic signal: its size is the depth, and its phase the cycle.
        self.breath = fft.ifft(self.spectrum * _gain(0.14, 0.5, 4), _FFT_SIZE)[:, : len(TIMES)]
        self.breath_power = self.breath.real**2 + self.breath.imag**2
        self.ripple = _band(self.spectrum, 0.16, 0.6)
        self.depth = _log(_smooth(self.ripple**2, 6), 2e-5) / 2
        turn = self.breath * _later(self.breath, -1 / RATE_HZ).conj()
        self.pace = np.arctan2(_smooth(turn.imag, 8), _smooth(turn.real, 8))

    def mean(self, values: Rows, scope: str) -> Rows:
        return _dot(values * self.known, self._weights[scope]) / self._totals[scope]

    def power(self, values: Rows, scope: str, floor: float = 1e-6) -> Rows:
        return self.mean(values * values, scope) + np.float32(floor)


def _features(rows: Tachogram) -> Named:
    signals = _Signals(rows)
    known = _dot(signals.known, _WEIGHTS["all"]) / _WEIGHTS["all"].sum()
    yield "gaps", _limited(1 - known, 0.1)
    yield "level_around", _limited(signals.mean(signals.level, "around"), 0.06)
    yield from _cycles(signals)
    yield from _breathing_depth(signals)
    yield from _breathing_regularity(signals)
    yield from _arousal_shape(signals)


def _cycles(s: _Signals) -> Named:
    """How strong the swings of the heart rate are, at the pace of apnea and beside it."""
    cycle = _band(s.spectrum, 0.014, 0.045, order=3)
    strength = _log(_smooth(cycle**2, 50), 1e-5)
    means = {scope: s.mean(strength, scope) for scope in _SCOPES}
    for scope, mean in means.items():
        yield f"cycle_{scope}", mean
    yield "cycle_weaker_side", np.minimum(means["before"], means["after"])
    yield "cycle_low_quantile", np.quantile(strength[:, ::8], 0.15, axis=1)
    for name, low, high, scopes in (
        ("drift", 0.004, 0.011, ("all",)),
        ("fast_cycle", 0.042, 0.065, ("near", "all")),
        ("baroreflex", 0.1, 0.15, ("all",)),
        ("quick_breath", 0.22, 0.32, _NESTED),
    ):
        band = _band(s.spectrum, low, high)
        for scope in scopes:
            yield f"{name}_{scope}", np.log(s.power(band, scope))
    slow = _band(s.spectrum, 1e-9, 0.1)
    span = maximum_filter1d(slow, 60 * RATE_HZ) - minimum_filter1d(slow, 60 * RATE_HZ)
    yield "span_around", s.mean(_log(span, 0.01), "around")


def _breathing_depth(s: _Signals) -> Named:
    """The size of the ripple that breathing leaves, and whether it comes and goes in cycles."""
    for scope in _SCOPES:
        yield f"depth_{scope}", s.mean(s.depth, scope)
    waves = _band(_spectrum(s.depth), 0.011, 0.05, order=2)
    for scope in ("around", "all"):
        skew = s.mean(waves * waves * waves, scope) / s.power(waves, scope, 1e-4) ** 1.5
        yield f"depth_skew_{scope}", np.arcsinh(skew)
    tapered = (waves * s.known * np.sqrt(_WEIGHTS["all"]))[:, ::RATE_HZ]
    by_lag_s = fft.irfft(np.abs(fft.rfft(tapered, 768)) ** 2)
    by_lag_s /= by_lag_s[:, :1] + np.float32(1e-3)
    yield "depth_repeats", by_lag_s[:, 22:100].max(axis=1)
    yield "depth_alternates", by_lag_s[:, :60].min(axis=1)
    flutter = _band(_spectrum(_log(s.breath_power, 2e-5) / 2), 0.07, 0.25, order=2)
    for scope in ("around", "all"):
        yield f"depth_flutter_{scope}", np.log(s.power(flutter, scope, 1e-3))


def _breathing_regularity(s: _Signals) -> Named:
    """The pace of breathing, and for how long it keeps its phase."""
    for scope in ("around", "all"):
        yield f"pace_{scope}", s.mean(s.pace, scope)
    unit = s.breath / np.sqrt(_smooth(s.breath_power, 10) + np.float32(2e-5))
    for lag_s, scopes in ((2, _NESTED), (5, ("near",)), (12, ("around", "all"))):
        turn = _later(unit, -lag_s / 2) * _later(unit, lag_s / 2).conj()
        for scope in scopes:
            coherence = np.hypot(s.mean(turn.real, scope), s.mean(turn.imag, scope))
            yield f"coherence_{lag_s}s_{scope}", coherence
    for scope in _NESTED:
        tapered = s.ripple * s.known * np.sqrt(_WEIGHTS[scope])
        power = uniform_filter1d(np.abs(fft.rfft(tapered, _FFT_SIZE)) ** 2, 9)
        power = power[:, (_HZ > 0.13) & (_HZ < 0.5)] + np.float32(1e-6)
        yield f"breath_peak_{scope}", np.log(power.max(axis=1) / power.sum(axis=1))


def _arousal_shape(s: _Signals) -> Named:
    """What the signals do, on average, some seconds from a sharp rise of the heart rate."""
    slope = _band(s.spectrum * (2j * np.pi * _HZ).astype(np.complex64), 0.008, 0.1, order=2)
    rises = np.minimum(slope, 0) ** 2 * s.known * _WEIGHTS["all"]
    rises /= rises.sum(axis=1, keepdims=True) + np.float32(1e-6)
    for name, values, limit, offsets_s in (
        ("swing", s.swing / np.sqrt(s.power(s.swing, "all"))[:, None], 1.5, (-24, 0, 14)),
        ("depth", _band(_spectrum(s.depth), 0.006, 0.12, order=2), 0.6, (-24, 6)),
        ("pace", _band(_spectrum(s.pace), 0.006, 0.12, order=2), 0.12, (-14, 14)),
    ):
        for offset_s in offsets_s:
            average = (rises * _later(values, offset_s)).sum(axis=1)
            yield f"rise_{name}_{offset_s:+}s", _limited(average, limit)


def _limited(values: Rows, limit: float) -> Rows:
    """Rare outliers would take up most of an 8-bit input's range."""
    return np.tanh(values / np.float32(limit))


def _dot(values: Rows, weights: Rows) -> Rows:
    # Not a matrix product, whose rounding would depend on how many rows come together.
    return np.einsum("ij,j->i", values, weights)


def _log(values: Rows, floor: float) -> Rows:
    return np.log(np.maximum(values, 0) + np.float32(floor))


def _smooth(values: Rows, seconds: int) -> Rows:
    return uniform_filter1d(values, seconds * RATE_HZ)


def _later(values: Rows, seconds: float) -> Rows:
    """Each sample's value some seconds on, and zero where that lies outside the ten minutes."""
    step = round(seconds * RATE_HZ)
    padded = np.pad(values, ((0, 0), (max(-step, 0), max(step, 0))))
    return padded[:, max(step, 0) :][:, : len(TIMES)]


def _spectrum(values: Rows) -> Rows:
    # A ramp joins the two ends, so that the filters see no step there.
    along = np.linspace(0, 1, _FFT_SIZE - len(TIMES), dtype=np.float32)
    ramp = values[:, -1:] + along * (values[:, :1] - values[:, -1:])
    return fft.rfft(np.hstack([values, ramp]))


def _gain(low_hz: float, high_hz: float, order: int) -> Rows:
    """The magnitude of a Butterworth band-pass."""
    low_pass = 1 + (_HZ / high_hz) ** (2 * order)
    high_pass = 1 + (low_hz / np.maximum(_HZ, 1e-6)) ** (2 * order)
    return ((low_pass * high_pass) ** -0.5).astype(np.float32)


def _band(spectrum: Rows, low_hz: float, high_hz: float, order: int = 4) -> Rows:
    return fft.irfft(spectrum * _gain(low_hz, high_hz, order), _FFT_SIZE)[:, : len(TIMES)]
