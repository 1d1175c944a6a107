"""EDF, EDF+, BDF and BDF+ files, whose data records go to edfio a few at a time.

edfio would load a whole BDF file, and stops at the decimal commas and the zero bytes that some
recorders put in the header.
"""

import math
import re
import warnings
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from hwgen.arrays import Floats
from hwgen.errors import InputError
from hwgen.formats.recording import Channel, Recording, Waveform
from hwgen.formats.signatures import BDF, EDF, recognise_file, refusal

_BLOCK = 256  # the fixed header's size, and what each signal adds to it
_HEADER_BYTES = slice(184, 192)
_RECORDS = slice(236, 244)
_DURATION = slice(244, 252)
_SIGNALS = slice(252, 256)
# Where fields start after the fixed header, in bytes for each signal.
_RANGES, _PREFILTERING, _SAMPLES = 104, 136, 216
_BYTES_AT_A_TIME = 1 << 24


class Edf(Recording):
    name = "EDF"
    abilities = ("seek",)

    @staticmethod
    def recognises(path: Path) -> bool:
        return path.suffix.lower() in (".edf", ".bdf", ".rec") or recognise_file(path) in (EDF, BDF)

    @cached_property
    def _records(self) -> "_Records":
        return _Records(self.path)

    @cached_property
    def channels(self) -> list[Channel]:
        return [_channel(signal, self.path) for signal in self._records.signals]

    @property
    def seconds(self) -> float:
        return self._records.count * self._records.record_s

    @property
    def notes(self) -> list[str]:
        return self._records.notes

    def read(self, channel: int) -> Waveform:
        return Waveform(self.stretch([channel], 0, self.seconds)[0])

    def stretch(self, channels: Sequence[int], start_s: float, end_s: float) -> list[Floats]:
        record_s, found = self._records.record_s, []
        skipped = math.floor(start_s / record_s)
        signals = self._records.parse(skipped, math.ceil(end_s / record_s)).signals
        for index in channels:
            own, before = self.channels[index], skipped * signals[index].samples_per_data_record
            if not own.step:
                raise InputError(
                    f"{own.name} in {self.path} has no physical or digital range in its header."
                )
            first, end = (round(time * own.rate_hz) - before for time in (start_s, end_s))
            found.append(signals[index].data[max(first, 0) : end])
        return found


def _channel(signal: Any, path: Path) -> Channel:
    try:
        physical = signal.physical_max - signal.physical_min
        step = physical / (signal.digital_max - signal.digital_min)
    except (ValueError, ZeroDivisionError):
        step = 0
    # The header is read as Latin-1. Recorders also write µ in UTF-8, Shift JIS or DOS's code page.
    unit = re.sub("Âµ|Î¼|\x83Ê|æ", "u", signal.physical_dimension)
    step = abs(step) if math.isfinite(step) else 0
    return Channel(signal.label, signal.sampling_frequency, unit, path, step)


class _Records:
    """``count`` is the number of whole records in the file, whatever its header says."""

    def __init__(self, path: Path) -> None:
        self.path, self.notes = path, list[str]()
        if (found := recognise_file(path)) not in (EDF, BDF, None):
            raise InputError(refusal(path, found, "It is no EDF or BDF file."))
        self._is_bdf = found is BDF
        self._header = self._read_header()
        self.record_s = self._number(_DURATION, "duration of a data record")
        if self.record_s <= 0:
            raise InputError(f"{path} holds only annotations. Name the file with the signals.")
        signals = len(self._header) // _BLOCK - 1
        starts = range(first := _BLOCK + _SAMPLES * signals, first + 8 * signals, 8)
        samples = [int(self._number(slice(at, at + 8), "number of samples")) for at in starts]
        if min(samples) < 0 or not sum(samples):
            raise InputError(f"{path} is damaged: its header gives a record no samples.")
        self._record_bytes = sum(samples) * (3 if self._is_bdf else 2)
        self.count = self._count_records()
        first_record = self.parse(0, 1)
        self.signals = first_record.signals
        if first_record.reserved[1:].startswith("DF+D") and not self._is_continuous():
            raise InputError(
                f"{path} is {first_record.reserved[:5]} with gaps. Export each continuous stretch "
                "as a file."
            )

    def parse(self, first: int, end: int) -> Any:
        """Those records as an ``edfio.Edf`` or ``edfio.Bdf``."""
        import edfio

        header, count = self._header.copy(), min(end, self.count) - first
        header[_RECORDS] = b"%-8d" % count
        data = self._read(len(header) + first * self._record_bytes, count * self._record_bytes)
        if len(data) < count * self._record_bytes:
            raise InputError(f"{self.path} was cut short while it was read.")
        read = edfio.read_bdf if self._is_bdf else edfio.read_edf
        try:
            with warnings.catch_warnings(action="ignore"):
                return read(bytes(header) + data, header_encoding="latin-1")
        except Exception as error:  # a damaged header can raise almost anything in edfio
            raise InputError(f"{self.path} is damaged, or is no EDF file ({error}).") from error

    def _read_header(self) -> bytearray:
        self._header = bytearray(self._read(0, _BLOCK).replace(b"\0", b" "))
        if len(self._header) < _BLOCK or not (self._is_bdf or self._header[:8].strip() == b"0"):
            raise InputError(f"{self.path} is damaged, or is no EDF file: it has no EDF header.")
        signals = int(self._number(_SIGNALS, "number of signals"))
        size = _BLOCK * (signals + 1)
        if signals < 1 or (stated := self._number(_HEADER_BYTES, "size")) != size:
            found = "no signals" if signals < 1 else f"{signals} signals in {stated:g} bytes"
            raise InputError(f"{self.path} is damaged: its header claims {found}.")
        header = bytearray(self._read(0, size).replace(b"\0", b" "))
        if len(header) < size:
            raise InputError(f"{self.path} is damaged: it ends within its header. Copy it again.")
        ranges = slice(_BLOCK + _RANGES * signals, _BLOCK + _PREFILTERING * signals)
        for numbers in (_DURATION, ranges):
            header[numbers] = header[numbers].replace(b",", b".")
        return header

    def _number(self, field: slice, meaning: str) -> float:
        text = self._header[field].decode("latin-1").strip()
        try:
            if math.isfinite(number := float(text)):
                return number
        except ValueError:
            pass
        raise InputError(f"{self.path} is damaged: its header has {text!r} for the {meaning}.")

    def _count_records(self) -> int:
        """A recorder that is never stopped leaves -1, 0 or an earlier count in the header."""
        blank = not self._header[_RECORDS].strip()
        stated = 0 if blank else int(self._number(_RECORDS, "record count"))
        size = self.path.stat().st_size - len(self._header)
        count, spare = divmod(size, self._record_bytes)
        figures = f"header counts {stated:,} data records, and the file holds"
        if not count or (spare and 0 < stated != count):
            raise InputError(
                f"{self.path} is cut short, or its header is wrong: the {figures} "
                f"{size / self._record_bytes:,.2f}. Copy or download it again."
            )
        if stated != count:
            end = "Its end may be missing." if stated > count else "All are read."
            self.notes.append(f"{self.path.name}: its {figures} {count:,}. {end}")
        if spare:
            self.notes.append(f"{self.path.name}: left out an incomplete data record at its end.")
        return count

    def _is_continuous(self) -> bool:
        step = max(1, _BYTES_AT_A_TIME // self._record_bytes)
        parts = (self.parse(first, first + step + 1) for first in range(0, self.count, step))
        try:
            return all(part.is_continuous for part in parts)
        except (ArithmeticError, IndexError, ValueError) as error:
            raise InputError(f"{self.path} has damaged record times ({error}).") from error

    def _read(self, first: int, size: int) -> bytes:
        try:
            with self.path.open("rb") as stream:
                stream.seek(first)
                return stream.read(size)
        except OSError as error:
            raise InputError(f"Can't read {self.path}: {error.strerror}.") from error
