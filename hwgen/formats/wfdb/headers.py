"""WFDB header files, as header(5) of the WFDB Applications Guide defines them."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from hwgen.errors import InputError
from hwgen.formats.signatures import recognise_bytes, refusal
from hwgen.formats.tables.text import decode, read_bytes

LONGEST_RECORDING_S = 31 * 24 * 3600
DEFAULT_GAIN = 200.0
NULL_SEGMENT = "~"

_DEFAULT_HZ = 250.0
_REAL = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_WHOLE = r"[-+]?\d{1,18}"
_RECORD_LINE = re.compile(
    rf"[^\s/]+(?:/(?P<segments>\d{{1,9}}))?\s+(?P<signals>\d{{1,9}})"
    rf"(?:\s+(?P<rate>{_REAL})(?:/\S*)?(?:\s+(?P<frames>\d{{1,18}})(?:\.0*)?(?:\s.*)?)?)?"
)
_SIGNAL_LINE = re.compile(
    r"(?P<file>\S+)\s+(?P<format>\d{1,3})"
    r"(?:x(?P<per_frame>\d{1,6}))?(?::(?P<skew>\d{1,9}))?(?:\+(?P<offset>\d{1,18}))?"
    rf"(?:\s+(?P<gain>[-+]?{_REAL})(?:\((?P<baseline>{_WHOLE})(?:\.0*)?\))?(?:/(?P<unit>\S*))?"
    rf"(?P<numbers>(?:\s+{_WHOLE}(?:\.0*)?(?=\s|$)){{0,5}})(?:\s+(?P<name>.*))?)?"
)
_SEGMENT_LINE = re.compile(r"(\S+)\s+(\d{1,18})(?:\s.*)?")


@dataclass(frozen=True, kw_only=True)
class Signal:
    """A gain of 0 means uncalibrated, and a checksum of 0 unstated."""

    file: str
    name: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    unit: str
    first_value: int
    checksum: int


@dataclass(frozen=True, kw_only=True)
class Header:
    """``rate_hz`` counts frames, and ``stated_frames`` is 0 where the length is unstated.

    The ``lines`` below the first are parsed on demand, since beat times need none of them.
    """

    path: Path
    rate_hz: float
    stated_frames: int
    signal_count: int
    segment_count: int
    lines: tuple[tuple[int, str], ...]
    notes: tuple[str, ...]

    @property
    def seconds(self) -> float | None:
        frames = self.stated_frames or sum(length for _, length in self.segments)
        return frames / self.rate_hz or None

    @property
    def signal_files(self) -> set[str]:
        return {Path(line.split()[0]).name.casefold() for _, line in self.lines}

    @cached_property
    def segments(self) -> tuple[tuple[str, int], ...]:
        """Each one's record name, and its length in frames."""
        found = self._parse(_SEGMENT_LINE, self.segment_count, "segment", "NAME LENGTH")
        return tuple((Path(line[1]).name, int(line[2])) for line in found)

    @cached_property
    def signals(self) -> tuple[Signal, ...]:
        """Of several segments, the first lists the signals, even if it holds no samples."""
        if self.segment_count:
            named = (name for name, _ in self.segments if name != NULL_SEGMENT)
            return next((self.segment(name).signals for name in named), ())
        form = "FILE FORMAT GAIN(BASELINE)/UNIT BITS ZERO FIRST CHECKSUM BLOCK NAME"
        return tuple(map(_signal, self._parse(_SIGNAL_LINE, self.signal_count, "signal", form)))

    def segment(self, name: str) -> "Header":
        if not sibling(record := self.path.parent / name, ".hea").is_file():
            raise InputError(f"{self.path} needs its segment's header {name}.hea beside it.")
        header = read_header(record)
        if header.segment_count:
            raise InputError(f"{header.path} is a segment of {self.path}, and has segments itself.")
        return header

    def _parse(self, line: re.Pattern[str], count: int, what: str, form: str) -> list[re.Match]:
        if len(self.lines) < count:
            raise InputError(
                f"{self.path} announces {count} {what}(s), and describes {len(self.lines)}. It is "
                "cut short, or its first line is wrong."
            )
        parsed = []
        for number, text in self.lines[:count]:
            if not (found := line.fullmatch(text)):
                raise InputError(
                    f"{self.path}: line {number}, {text[:80]!r}, describes no {what}. "
                    f"Its form is {form}."
                )
            parsed.append(found)
        return parsed


def sibling(record: Path, suffix: str) -> Path:
    """The record's file with that suffix. Copies from CD-ROM have it in capitals."""
    path, capitals = (record.with_name(record.name + end) for end in (suffix, suffix.upper()))
    return capitals if capitals.is_file() and not path.exists() else path


def read_header(record: Path) -> Header:
    path = sibling(record, ".hea")
    data = read_bytes(path)
    if other := recognise_bytes(data):
        raise InputError(refusal(path, other, "It is no WFDB header."))
    numbered = enumerate(map(str.strip, decode(data, str(path), "").split("\n")), 1)
    lines = [(number, line) for number, line in numbered if line and not line.startswith("#")]
    found = _RECORD_LINE.fullmatch(lines[0][1]) if lines else None
    if not found or not 0 < (rate := float(found["rate"] or _DEFAULT_HZ)) < float("inf"):
        first = f"line {lines[0][0]}, {lines[0][1][:80]!r}," if lines else "its first line"
        raise InputError(
            f"{path} is no WFDB header: {first} must give the record's name, its number of "
            "signals, a sampling rate and a length."
        )
    assumed = f"{path.name}: it states no sampling rate, so WFDB's {_DEFAULT_HZ:g} Hz is assumed."
    return Header(
        path=path,
        rate_hz=rate,
        stated_frames=int(found["frames"] or 0),
        signal_count=int(found["signals"]),
        segment_count=int(found["segments"] or 0),
        lines=tuple(lines[1:]),
        notes=() if found["rate"] else (assumed,),
    )


def _signal(line: re.Match[str]) -> Signal:
    numbers = [int(number.partition(".")[0]) for number in (line["numbers"] or "").split()]
    _, zero, first, checksum = (*numbers, 0, 0, 0, 0)[:4]
    return Signal(
        file=Path(line["file"]).name,
        name=line["name"] or "",
        format=int(line["format"]),
        per_frame=int(line["per_frame"] or 1) or 1,
        skew=int(line["skew"] or 0),
        offset=int(line["offset"] or 0),
        gain=float(line["gain"] or 0),
        baseline=int(line["baseline"] or zero),
        unit=line["unit"] or "mV",
        first_value=first if len(numbers) > 2 else zero,
        checksum=checksum,
    )
