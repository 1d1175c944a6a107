"""CHB-MIT's timeline: its recordings, its seizures, and the stretches before and far from them."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from hwgen.datasets.physionet import Download
from hwgen.datasets.signals import SignalDataset
from hwgen.errors import InputError
from hwgen.formats.tables import read_text

_DAY_S = 24 * 3600
_SLACK_S = 60  # files may overlap by this much without a day having passed
PREICTAL_S = 30 * 60
HORIZON_S = 5 * 60
LEAD_GAP_S = 4 * 3600
# The paper doesn't say how far an interictal stretch is from any seizure.
INTERICTAL_GAP_S = 4 * 3600

Span = tuple[int, int]


class Chbmit(SignalDataset):
    folder_name = "chbmit"
    how_to_get = (
        "`hwgen data fetch chbmit` downloads it (about 43 GB; --only 'chb01/*' takes a part)."
    )
    download = Download(first_record="chb01")


@dataclass(frozen=True)
class Recording:
    """``start`` counts from the midnight before the case's first file, and seizures from ``start``.

    A summary without clock times leaves ``start`` and ``seconds`` None.
    """

    path: Path
    start: int | None
    seconds: int | None
    seizures: tuple[tuple[int, int], ...]


def find_summaries(folder: Path) -> list[Path]:
    """``folder`` is the database's, or one case's."""
    return sorted([*folder.glob("chb*-summary.txt"), *folder.glob("chb*/chb*-summary.txt")])


def read_summary(path: Path) -> list[Recording]:
    """It gives times of day without dates, so each gap is taken as the shortest that fits."""
    blocks = re.split(r"^[ \t]*File Name:", read_text(path), flags=re.MULTILINE)[1:]
    if not blocks:
        raise InputError(f"{path} is no CHB-MIT summary: it has no line 'File Name:'.")
    recordings, now = [], 0
    for block in blocks:
        name = block.partition("\n")[0].strip()
        if not re.fullmatch(r"[\w+-]+\.edf", name):
            raise InputError(f"{path} names {name[:60]!r}, which is no EDF file beside it.")
        start, end, seconds = _clock(block, "Start"), _clock(block, "End"), None
        if start is not None and end is not None:
            seconds = (end - start) % _DAY_S
            start = now - _SLACK_S + (start - now + _SLACK_S) % _DAY_S
            now = start + seconds
        else:
            start = None
        seizures = _seizures(block, f"{name} in {path}")
        recordings.append(Recording(path.with_name(name), start, seconds, seizures))
    return recordings


def _clock(block: str, which: str) -> int | None:
    found = re.search(rf"File {which} Time:\s*(\d+):(\d+):(\d+)", block)
    return int(found[1]) * 3600 + int(found[2]) * 60 + int(found[3]) if found else None


def _seizures(block: str, source: str) -> tuple[tuple[int, int], ...]:
    starts, ends = (
        [int(time) for time in re.findall(rf"Seizure(?:\s+\d+)? {which} Time:\s*(\d+)\s*s", block)]
        for which in ("Start", "End")
    )
    stated = re.search(r"Number of Seizures in File:\s*(\d+)", block)
    seizures = tuple(zip(starts, ends, strict=False))
    whole = stated and int(stated[1]) == len(starts) == len(ends)
    if not whole or any(end <= start for start, end in seizures):
        raise InputError(f"The seizure times of {source} are incomplete. Download it again.")
    return seizures


@dataclass(frozen=True, kw_only=True)
class Interval:
    """Seconds within one file. ``onset`` is the lead seizure's on the case's clock, if preictal."""

    path: Path
    start: int
    end: int
    onset: int | None = None


def seizure_spans(recordings: Sequence[Recording]) -> list[Span]:
    """On the case's clock."""
    return sorted(
        (recording.start + onset, recording.start + end)
        for recording in recordings
        if recording.start is not None
        for onset, end in recording.seizures
    )


def lead_onsets(recordings: Sequence[Recording]) -> list[int]:
    """The first seizure, and each that starts at least 4 h after the one before it ended."""
    spans = seizure_spans(recordings)
    return [
        onset
        for index, (onset, _) in enumerate(spans)
        if not index or onset - spans[index - 1][1] >= LEAD_GAP_S
    ]


def preictal_intervals(recordings: Sequence[Recording]) -> list[Interval]:
    """What was recorded of the 30 min that end 5 min before each lead seizure."""
    ends = {onset: onset - HORIZON_S for onset in lead_onsets(recordings)}
    found = (_recorded(recordings, (end - PREICTAL_S, end), onset) for onset, end in ends.items())
    return list(itertools.chain(*found))


def interictal_intervals(recordings: Sequence[Recording]) -> list[Interval]:
    spans = seizure_spans(recordings)
    starts = [-(2**62), *(end + INTERICTAL_GAP_S for _, end in spans)]
    ends = [*(onset - INTERICTAL_GAP_S for onset, _ in spans), 2**62]
    quiet = zip(starts, ends, strict=True)
    return [interval for span in quiet for interval in _recorded(recordings, span, None)]


def _recorded(recordings: Sequence[Recording], span: Span, onset: int | None) -> Iterator[Interval]:
    for recording in recordings:
        if recording.start is not None and recording.seconds is not None:
            start = max(span[0] - recording.start, 0)
            end = min(span[1] - recording.start, recording.seconds)
            if start < end:
                yield Interval(path=recording.path, start=start, end=end, onset=onset)
