"""What the data sets of signal windows share. A window is (channels, samples, planes)."""

from collections.abc import Iterator

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.datasets.base import Dataset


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


def cut_windows(signal: Floats, starts: Ints, length: int) -> Floats:
    """(windows, channels, length) from (channels, samples). One that runs off an end is NaN."""
    inside = (starts >= 0) & (starts + length <= signal.shape[1])
    windows = np.full((len(starts), len(signal), length), np.nan)
    windows[inside] = signal[:, starts[inside, None] + np.arange(length)].swapaxes(0, 1)
    return windows


def remainder_note(name: str, seconds: float) -> tuple[str, ...]:
    """A note on the last ``seconds`` of a recording, which fill no window."""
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
