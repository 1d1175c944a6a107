"""CSV and its relatives, split into rows of cells."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from hwgen.errors import InputError
from hwgen.formats.tables.cells import is_number

# On a tie the earlier wins: a comma or a space may also be part of a number.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_SAMPLE_ROWS, _SAMPLE_CELLS = 100, 50

Row = tuple[int, list[str]]


def split_rows(
    text: str, source: str, *, one_column: bool = False, delimiter: str = "", first_line: int = 1
) -> tuple[list[Row], str]:
    """Each row with its line number, and the delimiter, which is found unless it is given.

    ``one_column`` says that a lone column is expected, so that ``1,5`` may be one number.
    """
    if declared := re.match(r'(?i)"?sep=(.)"?[,;\t]*(?=\n)', text):  # Excel's own hint
        delimiter, text = declared[1], text[declared.end() :]
    elif not delimiter and one_column and _is_column_of_decimal_commas(text):
        delimiter = ";"
    elif not delimiter:
        delimiter = _find_delimiter(text)
    rows: list[Row] = []
    try:
        rows.extend(_rows(text, delimiter, first_line))
    except csv.Error as error:
        line = rows[-1][0] + 1 if rows else first_line
        raise InputError(f"{source}: row {line} is no table row ({error}).") from error
    for line, cells in rows:
        # A stray quote swallows the rows below it.
        swallowed = (part for cell in cells if "\n" in cell for part in cell.split("\n")[1:])
        if any(sum(map(is_number, part.split(delimiter))) > 1 for part in swallowed):
            raise InputError(f"{source}: row {line} opens a quote that it doesn't close.")
    return rows, delimiter


def _rows(text: str, delimiter: str, first_line: int = 1) -> Iterator[Row]:
    lines: Iterator[str] = io.StringIO(text)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = first_line
    for cells in reader:
        yield line, [cell.strip() for cell in cells]
        line = reader.line_num + first_line


def _find_delimiter(text: str) -> str:
    """The one that frees the most numbers."""
    samples = {delimiter: _sample(text, delimiter) for delimiter in _DELIMITERS}
    found = {d: sum(is_number(cell) for row in rows for cell in row) for d, rows in samples.items()}
    other = max(_DELIMITERS[:-1], key=found.__getitem__)
    if found[" "] <= found[other]:
        return other
    # Spaces also free the numbers of a date, "1 Mar 2025", or of a heading, "at 500 Hz".
    rows = samples[other]
    spaced = (cell.split() for row in rows for cell in row if " " in cell)
    only_in_words = not any(all(map(is_number, words)) for words in spaced)
    has_data = 2 * sum(any(map(is_number, row)) for row in rows) >= len(rows)
    return other if only_in_words and has_data else " "


def _sample(text: str, delimiter: str) -> list[list[str]]:
    filled = (cells[:_SAMPLE_CELLS] for _, cells in _rows(text[: 1 << 22], delimiter) if any(cells))
    try:
        return list(itertools.islice(filled, _SAMPLE_ROWS))
    except csv.Error:
        return []


def _is_column_of_decimal_commas(text: str) -> bool:
    """Lines like ``1,5`` could be two columns, unless a heading or another line has only one."""
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    start = next((i for i, line in enumerate(lines) if re.match(r"[-+−]?\d", line)), len(lines))
    number = re.compile(r"[-+−]?\d+(,\d+)?([eE][-+]?\d+)?")
    if start == len(lines) or not all(map(number.fullmatch, lines[start:])):
        return False
    return any("," not in line for line in lines[max(start - 1, 0) :])
