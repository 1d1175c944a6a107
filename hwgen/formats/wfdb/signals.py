"""One signal of a WFDB record, at its own rate and over all of the record's segments.

The ``wfdb`` package decodes the samples. It gets a header written here, because its own parser
misreads µV, takes a length of 0 at its word, and reads ``[`` in a path as a pattern.
"""

import tempfile
from fractions import Fraction
from pathlib import Path

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.errors import InputError
from hwgen.formats.recording import Waveform, unit_in_volts
from hwgen.formats.wfdb import headers
from hwgen.formats.wfdb.headers import DEFAULT_GAIN, Header, Signal

_NULL_FORMAT = 0
_FLAC_FORMATS = (508, 516, 524)
_BYTES_A_SAMPLE: dict[int, int | Fraction] = {
    **{8: 1, 80: 1, 16: 2, 61: 2, 160: 2, 24: 3, 32: 4},
    **{212: Fraction(3, 2), 310: Fraction(4, 3), 311: Fraction(4, 3)},
}
_PADDING_BYTES = 8192  # some writers fill the last block


def signal_file(header: Header, channel: int) -> Path | None:
    """None if it is missing. Of several segments, the first one's header stands for them all."""
    if header.segment_count:
        return header.path
    name = header.signals[channel].file
    return next((p for n in (name, name.upper()) if (p := header.path.parent / n).is_file()), None)


def read_channel(header: Header, channel: int) -> Waveform:
    if header.segment_count:
        return _join_segments(header, channel)
    values, notes = _read_segment(header, channel, header.stated_frames)
    return Waveform(values, (*header.notes, *notes), {header.path: [slice(None)]})


def _join_segments(header: Header, channel: int) -> Waveform:
    wanted, frames = header.signals[channel], sum(length for _, length in header.segments)
    if header.stated_frames not in (0, frames):
        raise InputError(
            f"{header.path} states a length of {header.stated_frames:,}, and its segments add up "
            f"to {frames:,}. Correct it."
        )
    if frames / header.rate_hz > headers.LONGEST_RECORDING_S:
        raise InputError(f"{header.path} spans over 31 days. Check its header, or split it.")
    values, notes = np.full(frames * wanted.per_frame, np.nan), list(header.notes)
    firsts: dict[tuple[float, str], Path] = {}
    calibrations: dict[Path, list[slice]] = {}
    end = missing = 0
    for name, length in header.segments:
        own = slice(end, end := end + length * wanted.per_frame)
        segment = header.segment(name) if length and name != headers.NULL_SEGMENT else None
        index = _find_signal(segment, wanted, channel) if segment else None
        if segment is None or index is None or segment.signals[index].format == _NULL_FORMAT:
            missing += length
            continue
        signal = segment.signals[index]
        _check_segment(header, wanted, segment, signal, length)
        values[own], said = _read_segment(segment, index, length)
        if signal.unit != wanted.unit:
            where = f"{signal.name} in {segment.path}"
            values[own] *= unit_in_volts(signal.unit, where) / unit_in_volts(wanted.unit, where)
        first = firsts.setdefault((signal.gain, signal.unit), segment.path)
        calibrations.setdefault(first, []).append(own)
        notes += said
    if missing:
        notes.append(
            f"{header.path.name}: its segments lack {wanted.name or 'the signal'} for "
            f"{missing / header.rate_hz:,.1f} of {frames / header.rate_hz:,.1f} s."
        )
    return Waveform(values, tuple(dict.fromkeys(notes)), calibrations)


def _find_signal(segment: Header, wanted: Signal, channel: int) -> int | None:
    """By name, since segments may differ in their signals and in the order of them."""
    names = [signal.name.casefold() for signal in segment.signals]
    if names[channel : channel + 1] == [name := wanted.name.casefold()]:
        return channel
    return names.index(name) if name in names else None


def _check_segment(
    header: Header, wanted: Signal, segment: Header, signal: Signal, frames: int
) -> None:
    if (segment.rate_hz, signal.per_frame) != (header.rate_hz, wanted.per_frame):
        raise InputError(
            f"{segment.path} has {signal.per_frame} × {segment.rate_hz:g} samples a second, and "
            f"{header.path.name} has {wanted.per_frame} × {header.rate_hz:g}. They must agree."
        )
    if segment.stated_frames not in (0, frames):
        raise InputError(
            f"{segment.path} states a length of {segment.stated_frames:,}, and "
            f"{header.path.name} states {frames:,} for it. They must agree."
        )


def _read_segment(header: Header, channel: int, frames: int) -> tuple[Floats, list[str]]:
    """``frames`` is 0 to read all that the file holds."""
    signal, notes = header.signals[channel], []
    if signal.format not in (*_BYTES_A_SAMPLE, *_FLAC_FORMATS):
        raise InputError(
            f"{header.path} stores {signal.name or 'its signal'} in format {signal.format}, "
            "which holds no samples or is none of WFDB's."
        )
    if (source := signal_file(header, channel)) is None:
        raise InputError(f"{header.path} needs its signal file {signal.file} beside it.")
    group = [index for index, own in enumerate(header.signals) if own.file == signal.file]
    signals = [header.signals[index] for index in group]
    held, padding = _frames_held(source, signals)
    if held < max(frames, 1):
        stated = f", and {header.path.name} states {frames:,}" if frames else ""
        raise InputError(
            f"{source} is cut short: it holds {held:,} frames{stated}. Copy it again, or correct "
            "the header's length and format."
        )
    if frames and held - frames > min(padding, header.rate_hz):
        notes.append(
            f"{source.name}: left out its last {(held - frames) / header.rate_hz:,.1f} s, which "
            f"lie past the length in {header.path.name}."
        )
    codes, values = _decode(source, signals, group.index(channel), frames or held)
    if frames and signal.checksum and not signal.skew and (codes.sum() - signal.checksum) % 65536:
        notes.append(
            f"{source.name}: the samples don't add up to the checksum in {header.path.name}. One "
            "of the two was changed or damaged."
        )
    if not signal.gain:
        notes.append(
            f"{header.path.name}: {signal.name or 'the signal'} is uncalibrated, so WFDB's gain "
            f"of {DEFAULT_GAIN:g} is assumed."
        )
    if invalid := int(np.isnan(values).sum()):
        notes.append(f"{source.name}: {invalid:,} samples are marked as invalid.")
    return values, notes


def _frames_held(source: Path, signals: list[Signal]) -> tuple[int, int]:
    """The frames in the file, and how many of them may be mere padding."""
    first = signals[0]
    if first.format in _FLAC_FORMATS:
        import soundfile

        try:
            with source.open("rb") as stream:
                return (soundfile.info(stream).frames - first.offset) // first.per_frame, 0
        except (OSError, soundfile.LibsndfileError) as error:
            raise InputError(f"{source} is damaged, or is not in format {first.format}.") from error
    size = _BYTES_A_SAMPLE.get(first.format, 1) * sum(signal.per_frame for signal in signals)
    return max(source.stat().st_size - first.offset, 0) // size, _PADDING_BYTES // size


def _decode(source: Path, signals: list[Signal], index: int, frames: int) -> tuple[Ints, Floats]:
    """The converter's codes, and the physical values."""
    import wfdb

    lines = [f"record {len(signals)} 1 {frames}"]
    for own in signals:
        gain = np.format_float_positional(own.gain or DEFAULT_GAIN)
        lines.append(
            f"record.dat {own.format}x{own.per_frame}:{own.skew}+{own.offset} "
            f"{gain}({own.baseline})/mV 0 0 {own.first_value} 0 0 signal"
        )
    with tempfile.TemporaryDirectory(prefix="hwgen-") as scratch:
        Path(scratch, "record.hea").write_text("\n".join(lines) + "\n")
        Path(scratch, "record.dat").symlink_to(source.absolute())
        try:
            read = wfdb.rdrecord(
                str(Path(scratch, "record")), channels=[index], physical=False, smooth_frames=False
            )
            return read.e_d_signal[0], np.asarray(read.dac(expanded=True)[0], dtype=float)
        except MemoryError:
            raise
        except Exception as error:  # wfdb raises bare Exceptions
            raise InputError(f"{source} is cut short or damaged ({error}).") from error
