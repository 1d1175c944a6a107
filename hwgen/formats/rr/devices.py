"""Files of R-R intervals in a device's own layout, as ordinary tables."""

import re
from dataclasses import replace

from hwgen.errors import InputError
from hwgen.formats.signatures import HEAD_BYTES, recognise_bytes
from hwgen.formats.tables import Table
from hwgen.formats.tables.delimited import split_rows
from hwgen.formats.tables.table import find_table
from hwgen.formats.tables.text import decode, is_text

_SECTION = re.compile(r"(?m)^[ \t]*\[(\w[\w -]*)\][ \t]*$")
# The section with the intervals in milliseconds.
_SECTIONS = {"hrdata": "a Polar HRM file", "custom1": "a Suunto SDF file"}
_POLAR_BEAT_TO_BEAT = "238"
_EMPATICA = re.compile(r'(?m)^[" ]*\d[\d.,:eET+ -]*"?([,;\t])[" ]*IBI[" ,;\t]*$')


def device_table(data: bytes, source: str) -> Table | None:
    """None for any other layout."""
    if recognise_bytes(data) or not is_text(data[:HEAD_BYTES]):
        return None
    text = decode(data, source)
    if start := _EMPATICA.search(text, endpos=HEAD_BYTES):
        # Its first line has the session's start in place of a name for the times.
        text = f"{text[: start.start()]}time (s){start[1]}IBI (s){text[start.end() :]}"
        return _table(text, source, 1, "an Empatica IBI file")
    headings = list(_SECTION.finditer(text))
    ends = [heading.start() for heading in headings[1:]] + [len(text)]
    for heading, end in zip(headings, ends, strict=False):
        if (name := heading[1].casefold()) in _SECTIONS:
            if name == "hrdata":
                _check_polar_mode(text, source)
            # Further columns hold speed, cadence or altitude.
            first_column = re.sub(r"(?m)(?<=\S)[ \t].*$", "", text[heading.end() : end])
            line = text.count("\n", 0, heading.start()) + 1
            what = f"{_SECTIONS[name]}: only the first column of [{heading[1]}]"
            return _table(f"RR_ms{first_column}", source, line, what)
    return None


def _table(text: str, source: str, first_line: int, what: str) -> Table:
    rows, delimiter = split_rows(text, source, first_line=first_line)
    table = find_table(rows, source, delimiter)
    return replace(table, notes=(f"Read as {what}.", *table.notes))


def _check_polar_mode(text: str, source: str) -> None:
    mode = re.search(r"(?im)^Interval\s*=\s*(\d+)", text)
    if mode and mode[1] != _POLAR_BEAT_TO_BEAT:
        raise InputError(
            f"{source} is a Polar HRM file of heart rates (Interval={mode[1]}), and holds no R-R "
            f"intervals. Record in R-R mode, which writes Interval={_POLAR_BEAT_TO_BEAT}."
        )
