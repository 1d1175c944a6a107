"""The plain features that the baselines may choose from, for each data set."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hwgen.arrays import Floats
from hwgen.datasets import Examples, ecg_beats
from hwgen.datasets.apnea.windows import POINTS_HZ
from hwgen.datasets.base import Part
from hwgen.datasets.eeg.seizure_windows import SECONDS
from hwgen.datasets.mitdb import choose_beats
from hwgen.formats.wfdb.files import read_beats

RR_BANDS_HZ = np.geomspace(0.006, 0.8, 13)
EEG_BANDS_HZ = np.array([0.25, 4, 8, 13, 20, 33])
# Around the R peak, in samples at 90 Hz: the P wave to the T wave.
BEAT = slice(ecg_beats.BEFORE - 22, ecg_beats.BEFORE + 36)
BEATS_AVERAGED = 21

Features = dict[str, Floats]


@dataclass(frozen=True, kw_only=True)
class Origin:
    """The arguments with which a data set's ``load`` gave the examples."""

    folder: Path
    part: Part
    split: str
    seed: int


def as_given(examples: Examples, _: Origin) -> Features:
    return {"the network's features": examples.values}


def rr_window(examples: Examples, _: Origin) -> Features:
    series = examples.values[:, 0, :, 0]
    whole = _band_powers(series, POINTS_HZ, RR_BANDS_HZ)
    middle = _band_powers(series[:, 200:400], POINTS_HZ, RR_BANDS_HZ[2:])
    return {
        "12 band powers of the window": whole,
        "band powers of the window and of its middle third": np.hstack([whole, middle]),
    }


def heartbeat(examples: Examples, origin: Origin) -> Features:
    """The R-R intervals are those before and after the beat, after de Chazal et al."""
    window = examples.values[:, 0, :, 0]
    listed, chosen = choose_beats(origin.folder, origin.part, origin.split, origin.seed)
    records, times = listed.records[chosen], listed.times[chosen]
    rhythm = np.empty((len(times), 4))
    for number in np.unique(records):
        record, own = origin.folder / str(number), records == number
        beats = read_beats(record.with_suffix(".atr"))
        intervals = np.log(np.pad(np.diff(beats), 1, "edge"))
        padded = np.pad(intervals, BEATS_AVERAGED // 2, "edge")
        usual = np.convolve(padded, np.ones(BEATS_AVERAGED) / BEATS_AVERAGED, "valid")
        at = np.searchsorted(beats, times[own])
        around = np.column_stack([intervals[at], intervals[at + 1]])
        rhythm[own] = np.hstack([around, around - usual[at, None]])
    return {
        "the network's window": window,
        "the beat and its R-R intervals": np.hstack([window[:, BEAT], rhythm]),
        "every fourth sample of the beat, and its R-R intervals": np.hstack(
            [window[:, BEAT][:, 2::4], rhythm]
        ),
    }


def envelopes(examples: Examples, _: Origin) -> Features:
    return {"ten mean envelopes": examples.values[..., 0].mean(axis=2)}


def eeg(examples: Examples, _: Origin) -> Features:
    x = examples.values[..., 0]
    sizes = np.stack([x.std(axis=2), np.abs(np.diff(x)).mean(axis=2)], axis=2)
    powers = _band_powers(x, x.shape[2] / SECONDS, EEG_BANDS_HZ)
    return {
        "the mean amplitude and line length": np.log(sizes.mean(axis=1) + 1e-3),
        "five band powers, averaged over the channels": powers.mean(axis=1),
        "five band powers of each channel": powers.reshape(len(x), -1),
    }


def spectrogram(examples: Examples, _: Origin) -> Features:
    x = examples.values
    moments = np.stack([x.mean(axis=2), x.std(axis=2)], axis=-1).astype(np.float64)
    return {
        "each band's mean and deviation of level": moments[:, :, 0].reshape(len(x), -1),
        "each band's mean and deviation of level and crest": moments.reshape(len(x), -1),
    }


def _band_powers(x: Floats, rate_hz: float, edges_hz: Floats) -> Floats:
    """Logarithms, along the last axis."""
    power = np.abs(np.fft.rfft(x * np.hanning(x.shape[-1]))) ** 2
    band = np.searchsorted(edges_hz, np.fft.rfftfreq(x.shape[-1], 1 / rate_hz))
    return np.log(power @ (band[:, None] == np.arange(1, len(edges_hz))) + 1e-3)


FEATURES: dict[str, Callable[[Examples, Origin], Features]] = {
    "apnea-rr": as_given,
    "apnea-windows": rr_window,
    "bellypatch": as_given,
    "mitdb": heartbeat,
    "ninapro-db1": envelopes,
    "chbmit-seizures": eeg,
    "eeg-delhi": eeg,
    "icbhi": spectrogram,
}
