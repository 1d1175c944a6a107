"""Bipolar EEG channels from a recording, a stretch at a time."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.datasets.base import Windows
from hwgen.datasets.eeg.montage import derive_channels, electrodes
from hwgen.datasets.on_disk import OnDisk
from hwgen.datasets.signals import decimate_and_centre, remainder_note
from hwgen.errors import InputError
from hwgen.formats.recording import Channel, Recording, resample, unit_in_volts
from hwgen.formats.registry import open_recording

RATE_HZ = 256

_LOWEST_HZ = 100
# A unit that is wrong by 1,000 takes any EEG of 2 to 500 µV out of this range.
_PLAUSIBLE_UV = (0.5, 2000.0)
_FLAT_STEPS = 2  # of the converter
_ODD_RATIO = 15
_PROBES = 16


class EegFile:
    """The wanted channels in µV at ``RATE_HZ``. It holds no samples, and no open file."""

    def __init__(self, recording: Recording, channels: Sequence[str]) -> None:
        self.path, self._recording, self._channels = recording.path, recording, recording.channels
        labels = [channel.name for channel in self._channels]
        self._derivations = derive_channels(labels, channels, str(self.path))
        used = sorted({index for terms in self._derivations for index, _ in terms})
        self._microvolts = {index: _microvolts(self._channels[index], self.path) for index in used}
        self.seconds = math.floor(recording.seconds + 1e-6)
        self.unused = [label for index, label in enumerate(labels) if index not in used]
        rates = sorted({self._channels[index].rate_hz for index in used} - {RATE_HZ})
        notes = [f"resampled from {rate:g} Hz to {RATE_HZ} Hz." for rate in rates]
        if any(len(terms) > 1 for terms in self._derivations):
            notes.append("bipolar channels derived from a common reference.")
        if self.seconds:
            notes += self._check_sizes() + self._check_twins()
        self.notes = [*recording.notes, *(f"{self.path.name}: {note}" for note in notes)]

    def read(self, starts_s: Ints, seconds: int) -> Floats:
        """(stretches, channels, samples). One that runs off an end is NaN."""
        stretches = np.full((len(starts_s), len(self._derivations), seconds * RATE_HZ), np.nan)
        for stretch, start in zip(stretches, starts_s.tolist(), strict=True):
            if 0 <= start <= self.seconds - seconds:
                stretch[...] = self._derive(self._read_signals(start, seconds))
        return stretches

    def _derive(self, signals: dict[int, Floats]) -> list[Any]:
        return [sum(sign * signals[index] for index, sign in own) for own in self._derivations]

    def _read_signals(self, start: int, seconds: int) -> dict[int, Floats]:
        # A second more at each end lets the resampling filter settle.
        first, end = max(start - 1, 0), min(start + seconds + 1, self._recording.seconds)
        stretch, signals = self._recording.stretch(list(self._microvolts), first, end), {}
        for (index, scale), own in zip(self._microvolts.items(), stretch, strict=True):
            values = resample(own, self._channels[index].rate_hz, RATE_HZ)
            values = scale * values[(start - first) * RATE_HZ :][: seconds * RATE_HZ]
            missing = seconds * RATE_HZ - len(values)  # one sample, where the rate is not whole
            signals[index] = np.pad(values, (0, missing), "edge") if missing else values
        return signals

    def _check_sizes(self) -> list[str]:
        """A wrong unit on even one channel would otherwise give confident nonsense."""
        starts = np.unique(np.linspace(0, self.seconds - 1, _PROBES).astype(np.int64))
        probes = [self._read_signals(start, 1) for start in starts.tolist()]
        signals = {index: np.array([own[index] for own in probes]) for index in self._microvolts}
        spreads = {index: _spread(values) for index, values in signals.items()}
        low, high = _PLAUSIBLE_UV
        steps = {i: scale * self._channels[i].step for i, scale in self._microvolts.items()}
        flat = {i for i, size in spreads.items() if size < min(low, _FLAT_STEPS * steps[i])}
        wrong = {index for index, size in spreads.items() if size < low} - flat
        # Electrodes may share a large hum that their difference is free of.
        for terms, channel in zip(self._derivations, self._derive(signals), strict=True):
            if _spread(channel) > high:
                wrong |= {index for index, _ in terms if spreads[index] > high / len(terms)}
        if wrong:
            sizes = ", ".join(f"{self._names([i])} by {spreads[i]:,.5g} µV" for i in sorted(wrong))
            raise InputError(
                f"{self.path}: an EEG varies by 5 to 200 µV, but {sizes}. Check the unit and the "
                "physical range of each in the header."
            )
        live = {index: size for index, size in spreads.items() if index not in flat}
        usual = np.median(list(live.values()) or [1])
        odd = [i for i, size in live.items() if not 1 / _ODD_RATIO < size / usual < _ODD_RATIO]
        found = {"flat": flat, f"over {_ODD_RATIO} times larger or smaller than the rest": odd}
        return [
            f"read as they are, though {what}: {self._names(indices)}."
            for what, indices in found.items()
            if indices
        ]

    def _check_twins(self) -> list[str]:
        """CHB-MIT stores T8-P8 twice, and it is only worth a note if the two differ."""
        pairs = [channel.step and electrodes(channel.name) for channel in self._channels]
        differing = {
            index
            for index in self._microvolts
            for twin, pair in enumerate(pairs)
            if pair == pairs[index]
            and twin != index
            and len({own.tobytes() for own in self._recording.stretch([index, twin], 0, 1)}) > 1
        }
        note = f"several signals are called {self._names(differing)}, and the first is read."
        return [note] if differing else []

    def _names(self, indices: Iterable[int]) -> str:
        return ", ".join(self._channels[index].name for index in sorted(indices))


def eeg_windows(
    path: Path, channels: Sequence[str], seconds: int, decimation: int, limit_uv: float
) -> Windows | None:
    """A whole recording as windows that follow each other. None for another kind of file."""
    if not (recording := open_recording(path, "seek")):
        return None
    file = EegFile(recording, channels)
    starts = np.arange(max(file.seconds // seconds, 1)) * seconds
    x = OnDisk(
        starts,
        (1, len(channels), seconds * RATE_HZ // decimation, 1),
        lambda chosen: decimate_and_centre(file.read(chosen, seconds), decimation, limit_uv),
    )
    unused = f"{path.name}: left out the signals {', '.join(file.unused)}."
    remainder = remainder_note(path.name, recording.seconds - len(starts) * seconds)
    notes = (*file.notes, *[unused] * bool(file.unused), *remainder)
    return Windows(x=x, start_s=starts.astype(float), notes=notes)


def _spread(probes: Floats) -> float:
    """The median standard deviation of those rows that aren't flat."""
    spreads = probes.std(axis=1)
    return float(np.median(spreads[spreads > 1e-9])) if (spreads > 1e-9).any() else 0.0


def _microvolts(channel: Channel, path: Path) -> float:
    name = f"{channel.name} in {path}"
    if channel.rate_hz < _LOWEST_HZ:
        raise InputError(f"{name} is sampled at {channel.rate_hz:g} Hz, under {_LOWEST_HZ} Hz.")
    return 1e6 * unit_in_volts(channel.unit, name)
