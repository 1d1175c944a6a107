"""Tables of times within a recording: breathing cycles, and labels for any kind of window."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.errors import InputError
from hwgen.formats.tables import Table
from hwgen.formats.tables.cells import as_integer
from hwgen.formats.tables.row_index import column_numbers, counts_rows, is_row_index
from hwgen.formats.tables.stamps import in_seconds
from hwgen.formats.tables.table import plain_name
from hwgen.formats.tables.units import stated_unit, words_of

UNLABELLED = -1

_WORDS = {
    "start": {"start", "begin", "beginning", "onset", "from"},
    "end": {"end", "stop", "offset", "to"},
    "duration": {"duration", "length"},
    "label": {"label"},
    "class": {"class"},
    "crackle": {"crackle", "crackles"},
    "wheeze": {"wheeze", "wheezes"},
}
_UNNAMED = {
    2: ("start", "end"),
    3: ("start", "end", "label"),  # as Audacity exports its labels
    4: ("start", "end", "crackle", "wheeze"),  # as in ICBHI
}
# What pandas, R, MATLAB and spreadsheets call a column that has no name.
_DEFAULT_NAME = re.compile(r"(?i)((v|var|x|col|column|unnamed:)[ _]?)?\d*|index")
_LAYOUT = "Name its columns start_s and end_s, in seconds."


@dataclass(frozen=True, eq=False)
class Spans:
    """``times`` has a start and an end for each row, in seconds."""

    table: Table
    columns: dict[str, int]
    times: Floats

    @classmethod
    def of(cls, table: Table, *, need_ends: bool = True) -> "Spans":
        """Without a column for it, a span ends where it starts."""
        columns = _find_columns(table)
        length = next((role for role in ("end", "duration") if role in columns), None)
        if "start" not in columns or (need_ends and not length):
            lacking = "end" if "start" in columns else "start"
            raise InputError(f"{table.source} has no column of {lacking} times. {_LAYOUT}")
        times = in_seconds(table, [columns["start"], columns[length or "start"]])
        if length == "duration":
            times[:, 1] += times[:, 0]
        empty = times[:, 1] <= times[:, 0] if length else False
        for row in np.flatnonzero((times[:, 0] < 0) | empty)[:1]:
            raise InputError(
                f"{table.place(row)} runs from {times[row, 0]:g} s to {times[row, 1]:g} s. "
                "It must start at 0 s or later, and end after its start."
            )
        return cls(table, columns, times)

    @property
    def notes(self) -> tuple[str, ...]:
        table, notes = self.table, list(self.table.notes)
        roles = [role for role in ("start", "end", "duration") if role in self.columns][:2]
        is_icbhi = not any(table.names) and len(table.names) == len(self.columns) == 4
        stated = all(stated_unit(table.heading(self.columns[role])) for role in roles)
        if not is_icbhi and not stated:
            read = " and ".join(f"{table.describe(self.columns[r])} as the {r}" for r in roles)
            notes.append(f"Read {read}, in seconds.")
        if spare := [i for i in range(len(table.names)) if i not in self.columns.values()]:
            notes.append(f"Left out {', '.join(map(table.describe, spare))}.")
        return tuple(f"{table.source}: {note}" for note in notes)

    def labels(self, classes: Sequence[str]) -> Ints:
        """From class names or numbers, or from flags for crackles and wheezes."""
        table, columns = self.table, self.columns
        if {"crackle", "wheeze"} <= set(columns) & set(classes):
            flags = table.numbers([columns["crackle"], columns["wheeze"]])
            for row in np.flatnonzero(~np.isin(flags, (0, 1)).all(axis=1))[:1]:
                raise InputError(f"{table.place(row)} must flag crackles and wheezes by 0 or 1.")
            return (flags @ (1, 2)).astype(np.int64)
        given = [self._classes_in(role, classes) for role in ("label", "class") if role in columns]
        if not given:
            raise InputError(
                f"{table.source} has no labels. Add a column label: {', '.join(classes)}."
            )
        for row in np.flatnonzero(given[0] != given[-1])[:1]:
            raise InputError(
                f"{table.place(row)} has a label and a class that disagree. Correct both, or "
                "remove one of the two columns."
            )
        return given[0]

    def label_windows(self, start_s: Floats, classes: Sequence[str]) -> Ints:
        """Each window gets the label of the span in which it starts, or ``UNLABELLED``."""
        found = np.full(len(start_s), UNLABELLED)
        rounding_s = 5e-4
        for row, label in enumerate(self.labels(classes)):
            start, end = self.times[row] - rounding_s
            inside = (start_s >= start) & (start_s < max(end, start + 2 * rounding_s))
            if label == UNLABELLED:
                continue
            if not np.isin(found[inside], (UNLABELLED, label)).all():
                where = self.table.place(row)
                raise InputError(f"{where} overlaps an earlier row with another label.")
            found[inside] = label
        return found

    def _classes_in(self, role: str, classes: Sequence[str]) -> Ints:
        known = {plain_name(name): number for number, name in enumerate(classes)}
        known |= {f"{name}s": number for name, number in known.items()} | {"": UNLABELLED}
        found = []
        for row, cell in enumerate(self.table.column(self.columns[role])):
            number = as_integer(re.sub(r"[.,]0+$", "", cell))
            label = number if number in range(len(classes)) else known.get(plain_name(cell))
            if label is None or (label == UNLABELLED and cell):
                raise InputError(
                    f"{self.table.place(row)} has the {role} {cell[:40]!r}. Write one of: "
                    f"{', '.join(classes)}."
                )
            found.append(label)
        return np.array(found, np.int64)


def _find_columns(table: Table) -> dict[str, int]:
    if all(_DEFAULT_NAME.fullmatch(name) or not words_of(name) for name in table.names):
        first = int(_starts_with_index(table))
        if (width := len(table.names) - first) not in _UNNAMED:
            beside = " beside its row numbers" * first
            raise InputError(f"{table.source} has {width} unnamed column(s){beside}. {_LAYOUT}")
        return {role: index for index, role in enumerate(_UNNAMED[width], first)}
    columns = {}
    for role, words in _WORDS.items():
        named = [index for index, name in enumerate(table.names) if words & words_of(name)]
        if len(named) > 1:
            rivals = " and ".join(map(table.describe, named[:2]))
            raise InputError(f"{table.source}: {rivals} could both be the {role}. Keep one.")
        if named:
            columns[role] = named[0]
    return columns


def _starts_with_index(table: Table) -> bool:
    """Without names, row numbers can pass for starts in whole seconds, and starts for ends."""
    if is_row_index(table, 0):
        return True
    first = column_numbers(table, 0)
    if first is None or (first % 1).any() or len(np.unique(first)) < len(first):
        return False
    with_index, without = _fits_layout(table, 1), _fits_layout(table, 0)
    counts = counts_rows(table, 0, least=2)
    if counts and without:  # as starts, they would make each span overlap the next
        without = bool((table.numbers([1])[:-1, 0] <= first[1:]).all())
    if counts and with_index and without:
        raise InputError(
            f"{table.source}: column 1 could hold row numbers or start times. {_LAYOUT}"
        )
    return (with_index or counts) and not without


def _fits_layout(table: Table, first: int) -> bool:
    """Whether the columns from ``first`` on can be a start, an end, and labels or flags."""
    if (width := len(table.names) - first) not in _UNNAMED:
        return False
    start, end, *rest = (column_numbers(table, first + index) for index in range(width))
    if start is None or end is None or (end <= start).any():
        return False
    if width == 3 and rest[0] is not None:
        return not (rest[0] % 1).any()
    return width < 4 or all(flags is not None and np.isin(flags, (0, 1)).all() for flags in rest)
