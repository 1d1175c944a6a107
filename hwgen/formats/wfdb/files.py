"""The files that make up a WFDB record, and the beats in its annotation files.

Annotations are decoded here, since ``wfdb.rdann`` takes a cut-off file for a whole one, never
returns on some comments, and reads ``[`` in a path as a pattern.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.errors import InputError
from hwgen.formats.recording import Beats, Channel, Recording, Waveform
from hwgen.formats.signatures import HEAD_BYTES, Format, recognise_bytes, recognise_file, refusal
from hwgen.formats.tables.text import is_text, read_bytes
from hwgen.formats.wfdb.headers import LONGEST_RECORDING_S, read_header, sibling
from hwgen.formats.wfdb.signals import read_channel, signal_file

BEAT_SUFFIXES = (".qrs", ".atr", ".ecg", ".wqrs", ".gqrs", ".xqrs")
RECORD_SUFFIXES = (".hea", ".apn", *BEAT_SUFFIXES)

_BEAT_CODES = (*range(1, 14), 25, 30, 34, 35, 38, 41)
_SKIP, _CHANNEL, _AUX = 59, 62, 63
_RESOLUTION = rb"## time resolution: (\d+\.?\d*)"
_SAME_BEAT_S = 0.15


class WfdbRecord(Recording):
    """Any of its files, or its bare name, stands for it. ``base`` picks another record."""

    name = "WFDB"
    abilities = ("beats",)
    format = Format("a WFDB record", "recording")

    def __init__(self, path: Path, base: Path | None = None) -> None:
        self.path, self.base = path, base or as_record(path) or path
        self.has_channels = sibling(self.base, ".hea").is_file()
        self.has_beats = beat_file(self.base) is not None
        self.names_beats = is_annotation_file(path)

    @staticmethod
    def recognises(path: Path) -> bool:
        return as_record(path) is not None

    @cached_property
    def channels(self) -> list[Channel]:
        header = read_header(self.base)
        return [
            Channel(own.name, header.rate_hz * own.per_frame, own.unit, signal_file(header, index))
            for index, own in enumerate(header.signals)
        ]

    def read(self, channel: int) -> Waveform:
        return read_channel(read_header(self.base), channel)

    def files(self) -> list[Path]:
        """Every file that reading the record may need. A header may name any file beside it."""
        suffixes, named = (".dat", *RECORD_SUFFIXES), _signal_files(self.base)
        return [
            path
            for path in self.base.parent.glob("*")
            if path.suffix.lower() in suffixes
            or (path.stem == self.base.name and as_record(path))
            or path.name.casefold() in named
        ]

    def beats(self) -> Beats:
        """From ``path`` if that is an annotation file, or else from the first beside it."""
        record = self.base
        paths = [self.path] if self.names_beats else _beat_files(record)
        if not paths:
            others = sorted(path.name for path in self.files() if path.stem == record.name)
            others = [name for name in others if is_annotation_file(record.with_name(name))]
            raise InputError(
                f"{record} has no beat annotations: there is no {record.name}.qrs or .atr "
                "beside it. "
                + (f"If {' or '.join(others)} marks the beats, name that file. " if others else "")
                + "Otherwise detect the beats first, for example with WFDB's gqrs."
            )
        path, marks = paths[0], _read_marks(paths[0])
        notes = [f"read its beats, and not those of {other.name}." for other in paths[1:]]
        kept = np.isin(marks.codes, _BEAT_CODES)
        if skipped := int((~kept & (marks.codes > 0)).sum()):
            notes.append(f"left out {skipped:,} mark(s) that are no beats.")
        if (channel := _channel_of_repeats(marks.times[kept], marks.channels[kept])) is not None:
            kept &= marks.channels == channel
            notes.append(f"it marks each beat on several signals. Read those of signal {channel}.")
        beats = np.unique(marks.times[kept])
        if len(beats) < 2:
            raise InputError(f"{path} marks fewer than two beats.")
        if beats[-1] > LONGEST_RECORDING_S:
            raise InputError(f"{path} spans over 31 days. Check its sampling rate, or split it.")
        if repeats := int(kept.sum()) - len(beats):
            notes.append(f"left out {repeats:,} mark(s) that repeat a beat.")
        has_header = sibling(own := path.with_suffix(""), ".hea").is_file()
        if (seconds := (has_header and read_header(own).seconds) or 0.0) > LONGEST_RECORDING_S:
            raise InputError(f"{record} spans over 31 days. Check its header, or split it.")
        if seconds and (late := int((beats > seconds).sum())):
            notes.append(f"{late:,} beat(s) lie past the record's end at {seconds:,.1f} s.")
        said = (*marks.notes, *(f"{path.name}: {note}" for note in notes))
        return Beats(beats, max(seconds, float(beats[-1])), said)


@dataclass(frozen=True, eq=False)
class _Marks:
    times: Floats
    codes: Ints
    channels: Ints
    notes: tuple[str, ...]


def as_record(path: Path) -> Path | None:
    """The record, without suffix, that any of its files or its bare name stands for."""
    if not path.name:
        return None
    if path.suffix.lower() in RECORD_SUFFIXES or _is_signal_file(path) or is_annotation_file(path):
        return path.with_suffix("")
    if path.is_file():
        return None
    return path if sibling(path, ".hea").is_file() or beat_file(path) else None


def is_annotation_file(path: Path) -> bool:
    """An annotator may have any name, so this is any binary file beside a header, of no other
    format. Apnea-ECG's ``.apn`` labels minutes, and only stands for its record."""
    suffix = path.suffix.lower()
    if suffix in ("", ".hea", ".apn") or _is_signal_file(path):
        return False
    if suffix in BEAT_SUFFIXES:
        return True
    try:
        # Marks can look like the few bytes that tell a pickle or a protobuf.
        found = recognise_file(path)
        if not path.is_file() or (found and found.family not in ("model", "other")):
            return False
        with path.open("rb") as stream:
            head = stream.read(HEAD_BYTES)
    except OSError:
        return False
    has_header = sibling(path.with_suffix(""), ".hea").is_file()
    return bool(re.match(_RESOLUTION, head[4:])) or (has_header and not is_text(head))


def beat_file(record: Path) -> Path | None:
    return next(iter(_beat_files(record)), None)


def read_annotations(path: Path) -> tuple[Floats, Ints]:
    """The times in seconds, and the codes."""
    marks = _read_marks(path)
    return marks.times, marks.codes


def read_beats(path: Path) -> Floats:
    return WfdbRecord(path).beats().beats


def _beat_files(record: Path) -> list[Path]:
    paths = (sibling(record, suffix) for suffix in BEAT_SUFFIXES)
    return [path for path in paths if path.is_file() and not _is_signal_file(path)]


def _is_signal_file(path: Path) -> bool:
    if not path.suffix or not sibling(record := path.with_suffix(""), ".hea").is_file():
        return False
    return path.suffix.lower() == ".dat" or path.name.casefold() in _signal_files(record)


def _signal_files(record: Path) -> set[str]:
    try:
        return read_header(record).signal_files
    except InputError:
        return set()  # whoever needs the header says what is wrong with it


def _channel_of_repeats(times: Floats, channels: Ints) -> int | None:
    """The signal with the most beats, if beats are marked once on each of several signals."""
    order = np.argsort(times, kind="stable")
    steps, changes = np.diff(times[order]), np.diff(channels[order]) != 0
    repeats = changes & (steps > 0) & (steps < _SAME_BEAT_S)
    return int(np.bincount(channels).argmax()) if repeats.sum() > len(times) / 10 else None


def _read_marks(path: Path) -> _Marks:
    data = read_bytes(path)
    try:
        samples, codes, channels, rate = _decode(data, path)
    except InputError:
        if other := recognise_bytes(data):
            raise InputError(refusal(path, other, "It is no WFDB annotation file.")) from None
        if data and is_text(data[:HEAD_BYTES]):
            raise InputError(
                f"{path} is text, and a WFDB annotation file is binary. Convert it with WFDB's "
                "wrann. If it lists R-R intervals, give it the suffix .txt."
            ) from None
        raise
    notes: tuple[str, ...] = ()
    if not rate:
        rate, notes = _rate_from_header(path, samples)
    return _Marks(samples / rate, codes, channels, notes)


def _rate_from_header(path: Path, samples: Ints) -> tuple[float, tuple[str, ...]]:
    """Times count frames, unless they only fit the record as samples of its fastest signal."""
    if not sibling(path.with_suffix(""), ".hea").is_file():
        raise InputError(
            f"{path} states no sampling rate. Put its header {path.stem}.hea beside it."
        )
    header = read_header(path.with_suffix(""))
    lengths = samples.max(initial=0) / header.rate_hz / (header.seconds or np.inf)
    if lengths > 1.5 and lengths <= (most := max((s.per_frame for s in header.signals), default=1)):
        rate = most * header.rate_hz
        note = f"{path.name}: its times fit the record only at {rate:g} Hz, and are read so."
        return rate, (*header.notes, note)
    return header.rate_hz, header.notes


def _decode(data: bytes, path: Path) -> tuple[Ints, Ints, Ints, float | None]:
    """The MIT format of annot(5): samples, codes, channels, and the rate if it states one."""
    words = np.frombuffer(data[: len(data) // 2 * 2], "<u2").tolist()
    marks: list[int] = []  # three numbers each
    rate, now, channel, at = None, 0, 0, 0
    try:
        while word := words[at]:
            code, value = word >> 10, word & 1023
            at += 1
            if code < _SKIP:
                marks += (now := now + value, code, channel)
            elif code == _SKIP:
                now += ((words[at] << 16 | words[at + 1]) ^ 1 << 31) - (1 << 31)
                at += 2
            elif code == _AUX:
                if stated := re.match(_RESOLUTION, data[2 * at : 2 * at + value]):
                    rate = float(stated[1])
                    del marks[-3:]  # the comment that carries it
                at += (value + 1) // 2
            elif code == _CHANNEL and marks:
                channel = marks[-1] = value
    except IndexError:
        raise InputError(
            f"{path} is cut short, or is no WFDB annotation file. Copy or download it again."
        ) from None
    if any(words[at:]):
        raise InputError(f"{path} is damaged, or is no WFDB annotation file: it ends too early.")
    samples, codes, channels = np.array(marks, np.int64).reshape(-1, 3).T
    return samples, codes, channels, rate
