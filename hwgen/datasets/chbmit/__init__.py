"""CHB-MIT and its summaries: when each recording ran, and where its seizures are."""

import re
from dataclasses import dataclass
from pathlib import Path

from hwgen.datasets.physionet import Download
from hwgen.datasets.signals import SignalDataset
from hwgen.errors import InputError

_DAY_S = 24 * 3600
_SLACK_S = 60  # files may overlap by this much without a day having passed


class Chbmit(SignalDataset):
    folder_name = "chbmit"
    how_to_get = (
        "`hwgen data fetch chbmit` downloads it (about 43 GB; --only 'chb01/*' takes a part)."
    )
    download = Download(first_record="chb01")


@dataclass(frozen=True, kw_only=True)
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
    from hwgen.formats.tables import read_text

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
        recordings.append(
            Recording(
                path=path.with_name(name),
                start=None if seconds is None else start,
                seconds=seconds,
                seizures=_seizures(block, f"{name} in {path}"),
            )
        )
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
