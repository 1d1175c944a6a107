"""WAV and FLAC files."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np

from hwgen.arrays import Floats
from hwgen.errors import InputError
from hwgen.formats.recording import Channel, Recording, Waveform
from hwgen.formats.signatures import FLAC, WAV, recognise, recognise_file, refusal
from hwgen.formats.stored_files import StoredFile

LOSSY = "It is compressed with loss. hwgen reads sound as WAV or FLAC."

_SUFFIXES = (".wav", ".flac", ".wave")
_UNSTATED_BYTES = 0x7FFF0000  # a writer that can't seek leaves a size from here up
_VALUES_A_BLOCK = 1 << 20
_LONGEST_S = 24 * 3600
_LOWEST_SHARE = 0.25  # of the wanted rate
_CANCELLED = 0.1  # of the channels' power, left in their mean


class Audio(Recording):
    """Full scale is 1. ``member`` is the file's name within the zip file at ``path``."""

    name = "audio"
    abilities = ("sound",)

    def __init__(self, path: Path, member: str | None = None) -> None:
        super().__init__(path)
        self._file = StoredFile(path, member)

    @staticmethod
    def recognises(path: Path) -> bool:
        return path.suffix.lower() in _SUFFIXES or recognise_file(path) in (WAV, FLAC)

    @cached_property
    def channels(self) -> list[Channel]:
        with self._open() as sound:
            return [
                Channel(str(n + 1), sound.samplerate, "", self.path) for n in range(sound.channels)
            ]

    def files(self) -> list[Path]:
        """A text file beside it holds its labels."""
        return [self.path, *map(self.path.with_suffix, (".txt", ".TXT"))]

    def read(self, channel: int) -> Waveform:
        values, notes = self._decode(int(self.channels[channel].rate_hz))
        return Waveform(values[:, channel], tuple(notes))

    def mono(self, rate_hz: int) -> Waveform:
        values, notes = self._decode(rate_hz)
        signal, said = _one_channel(values, self._file.name)
        return Waveform(signal, (*notes, *said))

    def _decode(self, wanted_hz: int) -> tuple[Floats, list[str]]:
        """(samples, channels). Each block is resampled as it is read, to save memory."""
        import soxr

        with self._open() as sound:
            rate_hz, channels = sound.samplerate, sound.channels
            notes = _storage_notes(sound.subtype, sound.extra_info, self._file.name)
            notes += _check_rate(self._file, rate_hz, wanted_hz)
            resampler = soxr.ResampleStream(rate_hz, wanted_hz, channels)
            blocks, last = [], False
            while not last:
                block = sound.read(_VALUES_A_BLOCK // channels, "float32", always_2d=True)
                last = not len(block)
                same = rate_hz == wanted_hz
                blocks.append(block if same else resampler.resample_chunk(block, last))
                if sound.tell() > _LONGEST_S * rate_hz:
                    raise InputError(f"{self._file} is over 24 hours long. Split it.")
        values = np.concatenate(blocks).astype(np.float64)
        values[~np.isfinite(values)] = np.nan
        return values, notes

    @contextmanager
    def _open(self) -> Iterator[Any]:
        import soundfile

        file = self._file
        try:
            with file.open() as stream, soundfile.SoundFile(_checked(stream, file)) as sound:
                yield sound
        except soundfile.LibsndfileError as error:
            raise InputError(
                f"{file} is damaged, or is no WAV or FLAC file ({error.error_string.rstrip('.')}). "
                "Copy or export it again."
            ) from error


def _checked(stream: IO[bytes], file: StoredFile) -> IO[bytes]:
    """libsndfile would also decode an MP3 file that is called WAV."""
    if (found := recognise(stream)) and found.family == "lossy sound":
        raise InputError(refusal(file, found, LOSSY))
    if found and found.family != "sound":
        raise InputError(refusal(file, found, "It is no WAV or FLAC file."))
    return stream


def _storage_notes(subtype: str, log: str, name: str) -> list[str]:
    """libsndfile reads a cut-off WAV file as far as it goes, and says so only in its log."""
    notes = []
    sizes = re.search(r"(?m)^data : (\d+) \(should be (\d+)\)", log)
    if sizes and int(sizes[2]) < int(sizes[1]) < _UNSTATED_BYTES:
        share = int(sizes[2]) / int(sizes[1])
        notes.append(f"{name}: cut short. It holds {share:.0%} of the length in its header.")
    if not subtype.startswith(("PCM", "FLOAT", "DOUBLE", "ALAC")):
        notes.append(f"{name}: stored as {subtype}, which loses detail. Expect more errors.")
    return notes


def _check_rate(file: StoredFile, rate_hz: int, wanted_hz: int) -> list[str]:
    if rate_hz < _LOWEST_SHARE * wanted_hz:
        raise InputError(
            f"{file} is sampled at {rate_hz:,} Hz, which loses most of what this model listens "
            f"to. Record at {wanted_hz:,} Hz or more."
        )
    note = (
        f"{file.name}: sampled at {rate_hz:,} Hz, so it lacks the sound above "
        f"{rate_hz // 2:,} Hz that the model learnt from. Expect more errors."
    )
    return [note] * (rate_hz < wanted_hz)


def _one_channel(channels: Floats, name: str) -> tuple[Floats, list[str]]:
    mean = channels.mean(axis=1)
    if channels.shape[1] == 1 or not len(channels):
        return mean, []
    power = np.nan_to_num(channels).var(axis=0)
    if np.nan_to_num(mean).var() >= _CANCELLED * power.mean():
        return mean, [f"{name}: read the mean of its {channels.shape[1]} channels."]
    loudest = int(power.argmax())
    note = f"{name}: its channels cancel each other, so only channel {loudest + 1} is read."
    return channels[:, loudest], [note]
