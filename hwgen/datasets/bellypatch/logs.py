"""A user's own Bellypatch recordings: raw reader logs, beside a table of labelled intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from hwgen.datasets.base import Dataset, Examples, Part, Windows, draw_test_rows
from hwgen.datasets.bellypatch.reader_logs import FEATURES, TAG_FILE, Log, log_table, read_log
from hwgen.errors import InputError
from hwgen.formats.spans import UNLABELLED
from hwgen.formats.tables import Table, read_table
from hwgen.formats.tables.stamps import in_seconds
from hwgen.formats.tables.table import plain_name
from hwgen.tools.cache import digest
from hwgen.tools.progress import Progress, silent

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_INTERVALS = "intervals"
_TEST_SHARE = 0.25
_LAYOUT = "Its columns are log, start_s, end_s and label."
_NAMES = {
    "log": ("log", "file", "source"),
    "start_s": ("start s", "start", "start (s)"),
    "end_s": ("end s", "end", "end (s)"),
    "label": ("label",),
}
# No digits: the published table has 1 for breathing, and hwgen's class for it is 0.
_CLASSES = {"breathing": 0, "not breathing": 1, "non breathing": 1, "apnea": 1, "apnoea": 1}


class BellypatchLogs(Dataset):
    name = "bellypatch-logs"
    folder_name = "reader-logs"
    how_to_get = (
        "Give --data a folder of reader logs that also holds intervals.csv, with the columns log, "
        "start_s, end_s and label."
    )
    version = 1
    classes = ("breathing", "not breathing")
    features = FEATURES
    splits: ClassVar = {
        "random": "holds out a random quarter of the labelled seconds",
        "last-quarter": "holds out the end of each log's labelled reads",
        "by-log": "holds out a random quarter of the logs",
    }

    def files(self, folder: Path, part: Part) -> list[Path]:
        tables = sorted(
            path
            for path in folder.iterdir()
            if path.suffix.lower() in _TABLE_SUFFIXES
            and path.is_file()
            and not path.name.startswith((".", "~$"))
        )
        return tables if any(map(_holds_intervals, tables)) else []

    def load(
        self, folder: Path, part: Part, split: str, seed: int, progress: Progress = silent
    ) -> Examples:
        labelled, notes = _labelled_logs(folder, self.files(folder, part), progress)
        x = np.concatenate([log.x for log, _ in labelled])
        y = np.concatenate([labels for _, labels in labelled])
        source = np.repeat(np.arange(len(labelled)), [len(labels) for _, labels in labelled])
        # Reads of one second are near copies, so they stay on one side.
        seconds = np.concatenate([log.time_s // 1 for log, _ in labelled])
        groups = np.unique(np.c_[source, seconds], axis=0, return_inverse=True)[1].ravel()
        if split == "last-quarter":
            places = np.concatenate([np.arange(len(own)) / len(own) for _, own in labelled])
            tested = np.isin(groups, groups[places >= 1 - _TEST_SHARE])
        elif split == "by-log":
            tested = draw_test_rows(source, max(_TEST_SHARE, 1 / len(labelled)), seed)
        else:
            tested = draw_test_rows(groups, _TEST_SHARE, seed)
        if tested.all() or not tested.any():
            raise InputError(
                f"{folder} has {len(labelled)} labelled log(s) and {groups.max() + 1} labelled "
                f"second(s), too few for the split {split}. Label more, or choose another --split."
            )
        examples = Examples(
            x=x,
            y=y,
            groups=groups,
            source_digest=digest(y, groups),
            counts={"logs": len(labelled), "reads": len(y)},
            notes=tuple(notes),
        )
        return examples.take(tested == (part == "test"))

    def read_recording(self, path: Path, ignore_columns: Sequence[str] = ()) -> Windows | None:
        if (table := log_table(path)) is None:
            return None
        if ignore_columns:
            raise InputError(
                f"--ignore-column can't apply: {path} is a reader log, whose columns go by name."
            )
        log = read_log(path, table)
        return Windows(x=log.x[:, np.newaxis], start_s=log.time_s, notes=log.notes)


def _holds_intervals(path: Path) -> bool:
    return path.stem.lower() == _INTERVALS


def _labelled_logs(
    folder: Path, files: list[Path], progress: Progress
) -> tuple[list[tuple[Log, np.ndarray]], list[str]]:
    """Each log's labelled reads with their classes, and notes on what was left out."""
    guide, *rivals = filter(_holds_intervals, files)
    if rivals:
        raise InputError(f"{folder} holds both {guide.name} and {rivals[0].name}. Keep one.")
    progress(f"Reading the logs in {folder}")
    others = (path for path in files if path != guide and path.name != TAG_FILE)
    tables = {path: table for path in others if (table := log_table(path))}
    if not tables:
        raise InputError(f"{folder} holds {guide.name}, but no reader log. Put the logs beside it.")
    intervals, notes = read_labelled_intervals(guide, list(tables))
    labelled = []
    for path, table in tables.items():
        if not (own := [interval for interval in intervals if interval.log == path]):
            notes.append(f"Left out {path.name}: {guide.name} doesn't name it.")
            continue
        log = read_log(path, table)
        if late := [interval for interval in own if interval.start_s > log.time_s[-1]]:
            raise InputError(
                f"{guide}: row {late[0].line} starts after {path.name} ends, at "
                f"{log.time_s[-1]:.1f} s. Give seconds from the log's first read."
            )
        labels = np.full(len(log.time_s), UNLABELLED)
        for interval in own:  # it holds its start, and not its end
            first, last = np.searchsorted(log.time_s, (interval.start_s, interval.end_s))
            labels[first:last] = interval.label
        notes += log.notes
        if not (kept := labels != UNLABELLED).all():
            notes.append(f"{path.name}: Left out {(~kept).sum():,} reads outside the intervals.")
        if kept.any():
            labelled.append((Log(log.time_s[kept], log.x[kept], ()), labels[kept]))
    if not labelled:
        raise InputError(f"No read falls within the intervals of {guide}. Give them in seconds.")
    return labelled, notes


@dataclass(frozen=True)
class Interval:
    """A row of the user's table: a time in which the infant was breathing, or was not."""

    log: Path
    start_s: float
    end_s: float
    label: int
    line: int


def read_labelled_intervals(path: Path, logs: Sequence[Path]) -> tuple[list[Interval], list[str]]:
    """The intervals, and notes. With one log, the column ``log`` may be absent."""
    table = read_table(path)
    times = in_seconds(table, [_find(table, "start_s"), _find(table, "end_s")])
    labels = table.column(_find(table, "label"))
    unnamed = len(logs) == 1 and not {*map(plain_name, table.names)} & {*_NAMES["log"]}
    names = [logs[0].name] * len(labels) if unnamed else table.column(_find(table, "log"))
    intervals = []
    for name, (start, end), label, line in zip(names, times, labels, table.lines, strict=True):
        where = f"{path}: row {line}"
        if plain_name(label) not in _CLASSES:
            raise InputError(
                f"{where} has the label {label[:40]!r}. Write `breathing` or `not breathing`."
            )
        if not 0 <= start < end:
            raise InputError(f"{where} must start at 0 s or later, and end after its start.")
        log = _named_log(name, logs, where)
        intervals.append(Interval(log, start, end, _CLASSES[plain_name(label)], line))
    for log in logs:
        _check_overlaps([own for own in intervals if own.log == log], path)
    return intervals, [f"{path.name}: {note}" for note in table.notes]


def _find(table: Table, column: str) -> int:
    for index, name in enumerate(table.names):
        if plain_name(name) in _NAMES[column]:
            return index
    raise InputError(f"{table.source} has no column {column}. {_LAYOUT}")


def _named_log(name: str, logs: Sequence[Path], where: str) -> Path:
    found = [log for log in logs if name == log.name] or [log for log in logs if name == log.stem]
    if len(found) != 1:
        known = ", ".join(log.name for log in logs[:8])
        raise InputError(f"{where} names the log {name[:80]!r}. Name one beside it: {known}.")
    return found[0]


def _check_overlaps(intervals: list[Interval], path: Path) -> None:
    latest: dict[int, Interval] = {}
    for interval in sorted(intervals, key=lambda own: own.start_s):
        if (other := latest.get(1 - interval.label)) and interval.start_s < other.end_s:
            raise InputError(
                f"{path}: rows {other.line} and {interval.line} overlap with different labels. "
                "Correct one of them."
            )
        same = latest.get(interval.label, interval)
        latest[interval.label] = max(same, interval, key=lambda own: own.end_s)
