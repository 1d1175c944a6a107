"""Which stretches of a CHB-MIT case come before a seizure, and which are far from all."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from hwgen.datasets.chbmit import Recording

PREICTAL_S = 30 * 60
HORIZON_S = 5 * 60
LEAD_GAP_S = 4 * 3600
# The paper doesn't say how far an interictal stretch is from any seizure.
INTERICTAL_GAP_S = 4 * 3600

Span = tuple[int, int]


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
    return [
        interval
        for onset in lead_onsets(recordings)
        for interval in _recorded(
            recordings, (onset - HORIZON_S - PREICTAL_S, onset - HORIZON_S), onset
        )
    ]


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
