"""A text table too long to hold as cells, read a block of lines at a time.

Its first block decides the layout. NumPy parses each later block that is plain numbers in that
layout. Any other block goes cell by cell, as a short table does, and so does the last.
"""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import IO

import numpy as np

from hwgen.arrays import Floats
from hwgen.formats.tables.delimited import split_rows
from hwgen.formats.tables.table import Table, continue_table, find_table
from hwgen.formats.tables.text import decode, marked_encoding

CHARACTERS_A_BLOCK = 1 << 18
_LEAST_LINES = 16
_COMMENT = re.compile(r"\n[ \t\"]*(#|%|//)")
_TO_POINTS = str.maketrans(",.", ".x")


class LongText:
    """``head`` is the table of the first lines. ``notes`` grow as the rest is read."""

    def __init__(self, stream: IO[bytes], source: str, *, one_column: bool) -> None:
        encoding = marked_encoding(stream.read(4096))
        stream.seek(0)
        # Bytes of a legacy code page survive until `decode` sees them.
        errors = "surrogateescape" if encoding in (None, "utf-8") else "replace"
        self._text = io.TextIOWrapper(stream, encoding or "utf-8", errors)
        self._source = source
        lines = self._next_lines()
        rows, delimiter = split_rows(self._decode(lines), source, one_column=one_column)
        self.head = find_table(rows, source, delimiter)
        self.notes = list(self.head.notes)
        self._first_line = len(lines) + 1

    def blocks(self, columns: Sequence[int]) -> Iterator[Floats]:
        """Those columns as finite numbers."""
        table = self.head
        yield table.numbers(columns)
        table = replace(table, mark=table.decimal_mark(columns))
        lines, left_out = self._next_lines(), list[str]()
        while lines:
            following = self._next_lines()
            if len(following) < _LEAST_LINES:  # keeps a footer in one piece
                lines, following = lines + following, []
            values = _parse_plain(lines, table, columns) if following else None
            if values is None:
                rows, _ = split_rows(
                    self._decode(lines),
                    self._source,
                    delimiter=table.delimiter,
                    first_line=self._first_line,
                )
                table = continue_table(table, rows, ends=not following)
                values, left_out = table.numbers(columns), left_out + list(table.notes)
                table = replace(table, mark=table.decimal_mark(columns))
            yield values
            self._first_line += len(lines)
            lines = following
        more = ["Left out more such rows further down."] * (len(left_out) > 3)
        self.notes += left_out[:3] + more

    def _next_lines(self) -> list[str]:
        lines = self._text.readlines(CHARACTERS_A_BLOCK)
        while len(lines) < _LEAST_LINES and (line := self._text.readline()):
            lines.append(line)
        return lines

    def _decode(self, lines: list[str]) -> str:
        return decode("".join(lines).encode("utf-8", "surrogateescape"), self._source)


def _parse_plain(lines: list[str], table: Table, columns: Sequence[int]) -> Floats | None:
    """None unless every line is as wide as the table, and has finite numbers in those columns."""
    text, delimiter, width = "".join(lines), table.delimiter, len(table.names)
    if delimiter == " ":
        widths = {len(line.split()) for line in lines}
    else:
        widths = {line.rstrip(delimiter + "\n").count(delimiter) + 1 for line in lines}
    if widths != {width} or _COMMENT.search("\n" + text) or not text.strip():
        return None
    if table.mark == "," and delimiter != ",":
        text = text.translate(_TO_POINTS)
    elif table.mark != "." and "." in text and (table.mark or delimiter == ";"):
        return None  # the point could set off thousands
    try:
        values = np.loadtxt(
            io.StringIO(text),
            delimiter=None if delimiter == " " else delimiter,
            usecols=columns,
            comments=None,
            quotechar='"',
            ndmin=2,
        )
    except ValueError:
        return None
    return values if len(values) == len(lines) and np.isfinite(values).all() else None
