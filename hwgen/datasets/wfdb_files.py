"""WFDB headers, annotations and signals.

Annotations are decoded here, since ``wfdb.rdann`` takes a cut-off file for a whole one, never
returns on some comments, and reads ``[`` in a path as a pattern.
"""

import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.errors import InputError

BEAT_SUFFIXES = (".qrs", ".atr", ".ecg", ".wqrs", ".gqrs", ".xqrs")
LONGEST_RECORDING_S = 31 * 24 * 3600

_BEAT_CODES = (*range(1, 14), 25, 30, 34, 35, 38, 41)
_SKIP, _AUX = 59, 63
_DEFAULT_HZ = 250.0
_RECORD_LINE = re.compile(r"\S+\s+\d+(?:\s+(\d+\.?\d*(?:[eE][+-]?\d+)?)\S*(?:\s+(\d+)(?:\s.*)?)?)?")


@dataclass(frozen=True)
class Header:
    rate_hz: float
    seconds: float | None
    signals: tuple[tuple[str, str], ...]  # file name and description


def sibling(record: Path, suffix: str) -> Path:
    return record.with_name(record.name + suffix)


def as_record(path: Path) -> Path | None:
    """The record, without suffix, that a header, an annotation file or a bare name stands for."""
    if path.suffix in (".hea", ".apn", *BEAT_SUFFIXES):
        return path.with_suffix("")
    if path.suffix == ".dat" and path.with_suffix(".hea").is_file():
        return path.with_suffix("")
    if not path.name or path.is_file():
        return None
    return path if sibling(path, ".hea").is_file() or beat_file(path) else None


def beat_file(record: Path) -> Path | None:
    return next((p for s in BEAT_SUFFIXES if (p := sibling(record, s)).is_file()), None)


def read_header(record: Path) -> Header:
    path = sibling(record, ".hea")
    lines = [line.strip() for line in _read(path).decode("utf-8-sig", "replace").splitlines()]
    lines = [line for line in lines if line and not line.startswith("#")]
    found = _RECORD_LINE.fullmatch(lines[0]) if lines else None
    if not found or not 0 < (rate := float(found[1] or _DEFAULT_HZ)) < np.inf:
        raise InputError(
            f"{path} is no WFDB header: its first line must give the record's name, its number "
            "of signals and a sampling rate."
        )
    fields = [line.split(maxsplit=8) for line in lines[1:]]
    signals = tuple((f[0], f[8] if len(f) > 8 else "") for f in fields)
    return Header(rate, int(found[2] or 0) / rate or None, signals)


def read_annotations(path: Path) -> tuple[Floats, Ints]:
    """The times in seconds, and the codes."""
    data = _read(path)
    words = np.frombuffer(data[: len(data) // 2 * 2], "<u2").tolist()
    samples, codes, rate, now, at = [], [], None, 0, 0
    try:
        while words[at]:
            code, value = divmod(words[at], 1024)
            at += 1
            if code == _SKIP:
                now += ((words[at] << 16 | words[at + 1]) ^ 1 << 31) - (1 << 31)
                at += 2
            elif code == _AUX:
                stated = re.match(rb"## time resolution: (\d+\.?\d*)", data[2 * at :][:value])
                rate = float(stated[1]) if stated else rate
                at += (value + 1) // 2
            elif code < _SKIP:
                now += value
                samples.append(now)
                codes.append(code)
    except IndexError:
        raise InputError(
            f"{path} is cut short, or is no WFDB annotation file. Copy or download it again."
        ) from None
    if any(words[at:]):
        raise InputError(f"{path} is damaged, or is no WFDB annotation file: it ends too early.")
    if not rate and not path.with_suffix(".hea").is_file():
        raise InputError(
            f"{path} states no sampling rate. Put its header {path.stem}.hea beside it."
        )
    rate = rate or read_header(path.with_suffix("")).rate_hz
    return np.array(samples) / rate, np.array(codes, dtype=np.int64)


def read_beats(record: Path, named: Path | None = None) -> Floats:
    """Beat times in seconds. ``named`` picks the annotation file, if it is one."""
    path = named if named and named.suffix in BEAT_SUFFIXES else beat_file(record)
    if path is None:
        raise InputError(
            f"{record} has no beat annotations: there is no {record.name}.qrs or .atr beside it. "
            "Detect the beats first, for example with WFDB's gqrs."
        )
    times, codes = read_annotations(path)
    beats = np.unique(times[np.isin(codes, _BEAT_CODES)])
    if len(beats) < 2:
        raise InputError(f"{path} marks fewer than two beats.")
    if beats[-1] > LONGEST_RECORDING_S:
        raise InputError(f"{path} spans over 31 days. Check its sampling rate, or split it.")
    return beats


def night_seconds(record: Path, beats: Floats) -> float:
    """The record's length, which includes a stretch without beats at its end."""
    stated = read_header(record).seconds if sibling(record, ".hea").is_file() else None
    if stated and stated > LONGEST_RECORDING_S:
        raise InputError(f"{record} spans over 31 days. Check its header, or split it.")
    return max(stated or 0.0, float(beats[-1]))


def read_signal(record: Path, channel: int) -> Floats:
    """One signal in its physical unit, with NaN for invalid samples."""
    return read_signal_and_unit(record, channel)[0]


def read_signal_and_unit(record: Path, channel: int) -> tuple[Floats, str]:
    import wfdb

    name = read_header(record).signals[channel][0]
    source = record.with_name(Path(name).name)
    if not source.is_file():
        raise InputError(f"{record}.hea needs its signal file {name} beside it.")
    # Under a plain path, because wfdb reads some characters of a path as a pattern or a URL.
    with tempfile.TemporaryDirectory(prefix="hwgen-") as scratch:
        # wfdb drops what is not ASCII, and would read µV as V.
        header = re.sub(rb"(\xc2?\xb5|\xce\xbc)V", b"uV", _read(sibling(record, ".hea")))
        Path(scratch, "record.hea").write_bytes(header)
        Path(scratch, source.name).symlink_to(source.absolute())
        try:
            read = wfdb.rdrecord(str(Path(scratch, "record")), channels=[channel])
        except Exception as error:  # wfdb raises bare Exceptions
            raise InputError(f"{source} is cut short or damaged ({error}).") from error
    return np.asarray(read.p_signal[:, 0], dtype=float), read.units[0]


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Can't read {path}: {error.strerror}.") from error
