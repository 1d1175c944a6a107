"""A user's table of the times at which the infant was breathing, and those at which it was not."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.errors import InputError
from hwgen.formats.spans import UNLABELLED
from hwgen.formats.tables import Table, read_table
from hwgen.formats.tables.table import plain_name
from hwgen.formats.tables.times import in_seconds

_LAYOUT = "Its columns are log, start_s, end_s and label."
_NAMES = {
    "log": ("log", "file", "source"),
    "start_s": ("start s", "start", "start (s)"),
    "end_s": ("end s", "end", "end (s)"),
    "label": ("label",),
}
# No digits: the published table has 1 for breathing, and hwgen's class for it is 0.
_CLASSES = {"breathing": 0, "not breathing": 1, "non breathing": 1, "apnea": 1, "apnoea": 1}


@dataclass(frozen=True)
class Interval:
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


def label_times(time_s: Floats, intervals: Sequence[Interval]) -> Ints:
    """An interval holds its start, and not its end."""
    labels = np.full(len(time_s), UNLABELLED)
    for interval in intervals:
        first, last = np.searchsorted(time_s, (interval.start_s, interval.end_s))
        labels[first:last] = interval.label
    return labels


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
