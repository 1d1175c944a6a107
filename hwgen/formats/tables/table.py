"""Finds the header and the data among a file's rows."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from hwgen.arrays import Floats
from hwgen.errors import InputError
from hwgen.formats.tables.cells import (
    as_integer,
    decimal_mark,
    is_missing,
    is_number,
    is_word,
    parse_numbers,
)
from hwgen.formats.tables.delimited import Row
from hwgen.formats.tables.units import is_unit
from hwgen.wording import listed

LABEL_NAMES = frozenset(
    ("label", "labels", "class", "classes", "target", "class label", "class id", "class name")
)
_SUMMARY = re.compile(r"(?i)(grand )?(totals?|sum|mean|average):?")
_SAMPLE_ROWS = 100
_LONG_RUN = 8  # no measured sample counts up this far by chance


@dataclass(frozen=True)
class Table:
    """``rows`` hold the data's cells as text, each row as long as ``names``.

    ``names`` are empty without a header, and ``units`` is the row below it, if there is one.
    ``lines`` number the rows as an editor does. ``mark`` is the decimal mark, if earlier rows of
    the file have shown it.
    """

    source: str
    names: tuple[str, ...]
    rows: list[list[str]]
    lines: list[int]
    delimiter: str
    notes: tuple[str, ...]
    units: tuple[str, ...] = ()
    mark: str = ""

    def heading(self, index: int) -> str:
        """The column's name, with the unit below it."""
        return " ".join([self.names[index], *self.units[index : index + 1]]).strip()

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.rows]

    def describe(self, index: int) -> str:
        name = self.names[index]
        return f"column {index + 1}" + (f" ({name[:40]!r})" if name else "")

    def place(self, row: int, column: int | None = None) -> str:
        """How a message names that row of ``rows``, or one of its cells."""
        cell = "" if column is None else f", {self.describe(column)}"
        return f"{self.source}: row {self.lines[row]}{cell}"

    def numbers(self, columns: Sequence[int]) -> Floats:
        """Those columns as finite numbers, of shape (rows, columns)."""
        cells, where = self._cells(columns)
        mark = self.mark or decimal_mark(cells, where, self.delimiter) or "."
        return parse_numbers(cells, where, mark).reshape(len(self.rows), len(columns))

    def decimal_mark(self, columns: Sequence[int]) -> str:
        return self.mark or decimal_mark(*self._cells(columns), self.delimiter)

    def _cells(self, columns: Sequence[int]) -> tuple[list[str], Callable[[int], str]]:
        """The cells row by row, and a function that names the place of one."""

        def where(index: int) -> str:
            row, column = divmod(index, len(columns))
            return self.place(row, columns[column])

        return [row[column] for row in self.rows for column in columns], where


def numeric_columns(rows: list[Row]) -> list[int]:
    """The columns that hold a number in most rows of data."""
    filled = [cells for _, cells in rows if any(cells) and not _is_comment(cells)]
    sample = filled[:: max(1, len(filled) // _SAMPLE_ROWS)]
    found = [[index for index, cell in enumerate(cells) if is_number(cell)] for cells in sample]
    most = max(map(len, found), default=0)
    data = [columns for columns in found if 2 * len(columns) > most]
    counts = Counter(index for columns in data for index in columns)
    return sorted(index for index, count in counts.items() if 2 * count >= len(data))


def find_table(rows: list[Row], source: str, delimiter: str) -> Table:
    numeric = numeric_columns(rows)
    if not numeric:
        first = next((f": row {n} starts with {c[0][:40]!r}" for n, c in rows if any(c)), "")
        raise InputError(f"{source} holds no rows of numbers{first}.")
    filled = [row for row in rows if any(row[1])]
    start, header = _find_start(filled, numeric, source)
    body, notes = _trim_body(filled[start:], header, numeric)
    if not body:
        raise InputError(f"{source} has a header, but no rows of numbers.")
    units = filled[start - 1][1] if start > 1 and filled[start - 2][1] is header else []
    if titles := [line for line, cells in filled[:start] if cells is not header]:
        notes.insert(0, f"Left out {_list_rows(titles)} above the table.")
    top = next((line for line, cells in filled if cells is header), body[0][0])
    if any(map(is_number, header)):
        notes.append(f"Read the numbers in row {top} as column names.")
    notes += _empty_rows(rows, len(numeric), top, body[-1][0])
    names = _fit_header(_join_units(header) if delimiter == " " else header, body)
    width = _find_width(body, len(names), source)
    return Table(
        source,
        (*names, *[""] * width)[:width],
        [cells if len(cells) == width else (cells + [""] * width)[:width] for _, cells in body],
        [line for line, _ in body],
        delimiter,
        tuple(notes),
        tuple(units),
    )


def continue_table(table: Table, rows: list[Row], *, ends: bool) -> Table:
    """Later rows of the same file. Only those that ``ends`` it may have a footer."""
    filled, width = [row for row in rows if any(row[1])], len(table.names)
    body, notes = _trim_body(filled, list(table.names), list(range(width)), footer=ends)
    _check_width(body, width, table.source)
    last = body[-1][0] if body and ends else math.inf
    notes += _empty_rows(rows, width, -math.inf, last)
    cells, lines = [cells[:width] for _, cells in body], [line for line, _ in body]
    return replace(table, rows=cells, lines=lines, notes=tuple(notes))


def plain_name(name: str) -> str:
    return " ".join(re.split(r"[\s_-]+", name.casefold())).strip()


def _empty_rows(rows: list[Row], width: int, top: float, last: float) -> list[str]:
    """A note on those between two lines. A blank line counts only where a row is one value."""
    gaps = [n for n, cells in rows if not any(cells) and (cells or width == 1) and top < n < last]
    return [f"Left out the empty {_list_rows(gaps)}."] if gaps else []


def _pick(cells: list[str], columns: list[int]) -> list[str]:
    return [cells[index] if index < len(cells) else "" for index in columns]


def _used(cells: list[str]) -> int:
    """The row's length without empty cells at its end."""
    return next((end for end in range(len(cells), 0, -1) if cells[end - 1]), 0)


def _is_comment(cells: list[str]) -> bool:
    first = cells[0]
    if not first.startswith(("#", "%", "//")) or is_missing(first):
        return False
    return not re.fullmatch(r"#\d+", first)  # a record's number


def _find_start(rows: list[Row], numeric: list[int], source: str) -> tuple[int, list[str]]:
    """The index of the first row of data, and the header.

    A damaged row must not pass for a title: it counts as data, and is refused with its number.
    """
    whole = (
        index
        for index, (_, cells) in enumerate(rows)
        if not _is_comment(cells) and all(map(is_number, _pick(cells, numeric)))
    )
    first = next(whole, len(rows))
    headings = [index for index in range(first) if _is_heading(rows[index][1], numeric)]
    # Below the name of a lone column, "about 812" is a damaged value and no second heading.
    if len(numeric) == 1 and len(headings) > 1:
        (above, _), (line, cells) = rows[headings[-2]], rows[headings[-1]]
        if line == above + 1 and any(map(is_number, _pick(cells, numeric)[0].split())):
            headings.pop()
    # A row of units may hold more dashes than words.
    if headings and headings[-1] + 1 < first and _is_row_of_units(rows[headings[-1] + 1][1]):
        headings.append(headings[-1] + 1)
    if headings:
        top = last = headings[-1]
        if last - 1 in headings and _gives_units(rows[last][1], rows[last - 1][1]):
            top -= 1
        start, header = last + 1, rows[top][1]
    else:
        start = next((i for i in range(first) if not _is_title(rows[i][1], numeric)), first)
        header = []
    # With one column, a title looks like a header, and may have a numbered header below it.
    if start + 1 < len(rows) and _used(header) <= 1 and _numbers_columns(rows[start:], source):
        return start + 1, rows[start][1]
    return start, header


def _is_row_of_units(cells: list[str]) -> bool:
    return all(map(is_unit, cells)) and any(map(is_word, cells))


def _gives_units(cells: list[str], names: list[str]) -> bool:
    """Labels have no unit, so a row of units may end before the names do."""
    if _used(cells) < _used(names):
        return all(map(is_unit, cells))
    return _used(cells) == _used(names) > 1


def _is_heading(cells: list[str], numeric: list[int]) -> bool:
    picked = _pick(cells, numeric)
    if any(plain_name(cell) in LABEL_NAMES for cell in cells) and _used(cells) >= len(numeric):
        return True
    if len(numeric) == 1 and re.match(r"[-+.]?\d", picked[0]):
        return False
    words = sum(map(is_word, picked))
    spans = _used(cells) > 1 or len(numeric) == 1
    return spans and 2 * words >= len(picked) and words > sum(map(is_number, picked))


def _is_title(cells: list[str], numeric: list[int]) -> bool:
    if _is_comment(cells):
        return True
    first = next(cell for cell in cells if cell)
    values = sum(is_number(cell) or is_missing(cell) for cell in _pick(cells, numeric))
    if len(numeric) == 1 and re.match(r"[-+.]?\d", first):
        return False
    return is_word(first) and 2 * values < len(numeric) and _used(cells) <= max(numeric[-1], 1)


def _numbers_columns(rows: list[Row], source: str) -> bool:
    """Whether the first row is the header 0, 1, 2, ... that pandas gives to unnamed columns."""
    (line, cells), below = rows[0], [cells for _, cells in rows[1:_SAMPLE_ROWS]]
    cells = cells[: _used(cells)]
    run = [as_integer(cell) for cell in cells if is_number(cell)]
    count = len(run)
    from_zero = run == list(range(count))
    if not run or not (from_zero or (run == list(range(1, count + 1)) and count >= _LONG_RUN)):
        return False
    if not cells[0]:
        return from_zero
    named = (i for i, cell in enumerate(cells) if is_word(cell))
    if any(is_number(_pick(below[0], [index])[0]) for index in named) and count > 1:
        return True
    later = [[as_integer(cell) for cell in row if is_number(cell)] for row in below]
    fractional = all(None in row for row in later)
    if count > 1 and fractional:
        return True
    if count == 1 and (len(cells) > 1 or not fractional):
        return False
    values = [value for row in later for value in row]
    counts_on = values[:1] == [count + (not from_zero)]
    if counts_on or all(value is not None and 0 <= value <= count for value in values):
        return False
    if count >= _LONG_RUN:
        return True
    raise InputError(
        f"{source}: row {line} holds {', '.join(cells)}, which could be column names or a sample. "
        "Start the file with a row of names in words."
    )


def _trim_body(
    rows: list[Row], header: list[str], numeric: list[int], *, footer: bool = True
) -> tuple[list[Row], list[str]]:
    """Without comments, repeats of the header, and a footer."""
    repeats = header if any(map(is_word, header)) else None
    body = [row for row in rows if not _is_comment(row[1]) and row[1] != repeats]
    while footer and len(body) > 1:
        cells = body[-1][1]
        remark = len(numeric) > 1 and _used(cells) == 1 and is_word(cells[0])
        if not (remark and not re.match(r"[-+.]?\d", cells[0])) and not (
            _SUMMARY.fullmatch(cells[0]) and all(other[0] != cells[0] for _, other in body[:-1])
        ):
            break
        body.pop()
    skipped = sorted({line for line, _ in rows} - {line for line, _ in body})
    notes = [f"Left out {_list_rows(skipped)}: a comment, header or total."] if skipped else []
    return body, notes


def _join_units(header: list[str]) -> list[str]:
    """Between spaces, the ``(ms)`` of ``RR (ms)`` is no name of its own."""
    names: list[str] = []
    for cell in header:
        if names and re.fullmatch(r"[(\[].*[)\]]", cell) and names[-1][-1:] not in ")]#":
            names[-1] += f" {cell}"
        else:
            names.append(cell)
    return names


def _fit_header(header: list[str], body: list[Row]) -> list[str]:
    names = header[: _used(header)]
    if names and _is_comment(names):  # as np.savetxt writes it
        names[0] = names[0].lstrip("#%/ ") or names[0]
        if names[0] == "#" and len(names) > _used(body[0][1]):
            del names[0]
    first = body[0][1]
    # R names no column for its row names.
    if header and len(header) == len(first) - 1 and (first[0] == "1" or is_word(first[0])):
        return ["", *names] if first[-1] else names
    return names


def _find_width(body: list[Row], named: int, source: str) -> int:
    """The table's width. A row of another length has lost or gained a separator somewhere."""
    usual = Counter(len(cells) for _, cells in body).most_common(1)[0][0]
    width = max(_used(cells) for _, cells in body if len(cells) == usual)
    width = max(width, min(named, usual))
    _check_width(body, width, source)
    return width


def _check_width(body: list[Row], width: int, source: str) -> None:
    for line, cells in body:
        if len(cells) < width or _used(cells) > width:
            raise InputError(
                f"{source}: row {line} has {_used(cells)} cells, and the other rows have {width}."
            )


def _list_rows(lines: list[int]) -> str:
    return f"row{'s' * (len(lines) > 1)} {listed(lines, 5)}"
