"""What the data sets of signal windows share. A window is (channels, samples, planes)."""

import re
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.datasets.base import Dataset
from hwgen.errors import InputError

_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "µv": 1e-6, "μv": 1e-6, "nv": 1e-9}


class SignalDataset(Dataset):
    channels: tuple[str, ...]
    samples: int
    planes = 1
    stationary = False  # whether a window starts anywhere, not at a fixed time before an event

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.channels), self.samples, self.planes

    def feature_names(self) -> tuple[str, ...]:
        return self.channels


def unit_in_volts(unit: str, signal: str) -> float:
    short = re.sub("volts?$", "v", unit.strip().lower()).replace("milli", "m").replace("micro", "u")
    if (volts := _VOLTS.get(short)) is None:
        raise InputError(f"{signal} is in {unit!r}. Its header must state V, mV, uV or nV.")
    return volts


def resample(signal: Floats, rate_hz: float, wanted_hz: float) -> Floats:
    """Along the last axis. NaN spreads as far as the filter reaches."""
    if rate_hz == wanted_hz:
        return signal
    from scipy.signal import resample_poly

    # Close enough that a day's recording drifts by less than a sample.
    ratio = Fraction(wanted_hz / rate_hz).limit_denominator(100_000)
    # The filter's phases differ a little in gain, which would turn an offset into a tone.
    finite = np.isfinite(signal)
    level = signal.sum(-1, keepdims=True, where=finite) / finite.sum(-1, keepdims=True).clip(1)
    moved = resample_poly(signal - level, *ratio.as_integer_ratio(), axis=-1, padtype="edge")
    return np.asarray(moved + level)


def cut_windows(signal: Floats, starts: Ints, length: int) -> Floats:
    """(windows, channels, length) from (channels, samples). One that runs off an end is NaN."""
    inside = (starts >= 0) & (starts + length <= signal.shape[1])
    windows = np.full((len(starts), len(signal), length), np.nan)
    windows[inside] = signal[:, starts[inside, None] + np.arange(length)].swapaxes(0, 1)
    return windows


def remainder_note(name: str, seconds: float) -> tuple[str, ...]:
    """On the end of a recording that fills no window, if there is one."""
    note = f"{name}: left out its last {seconds:.3g} s, which fill no window."
    return (note,) if seconds > 1e-6 else ()


def decimate_and_centre(windows: Floats, factor: int, limit: float) -> Floats:
    """The mean of each ``factor`` samples, less the window's mean, held within ±``limit``.

    A window that is flat on every channel, as when the leads are off, becomes NaN.
    """
    means = windows.reshape(*windows.shape[:-1], windows.shape[-1] // factor, factor).mean(axis=-1)
    centred = np.clip(means - means.mean(axis=-1, keepdims=True), -limit, limit)
    centred[np.abs(centred).max(axis=(1, 2), initial=0) < limit * 1e-4] = np.nan
    return centred[..., np.newaxis]


def draw_balanced(labels: Ints, classes: int, count: int, rng: np.random.RandomState) -> Ints:
    """The rows of up to ``count`` samples of each class, in order."""
    drawn = [rng.permutation(np.flatnonzero(labels == label))[:count] for label in range(classes)]
    return np.sort(np.concatenate(drawn))


def in_blocks(rows: Ints, size: int) -> Iterator[Ints]:
    for first in range(0, len(rows), size):
        yield rows[first : first + size]
