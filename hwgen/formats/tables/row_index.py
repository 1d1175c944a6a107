"""The row numbers that pandas, R, MATLAB and spreadsheets save beside the data."""

import re

import numpy as np

from hwgen.arrays import Floats
from hwgen.errors import InputError
from hwgen.formats.tables.table import Table, plain_name

# pandas names a saved index "Unnamed: 0" when it reads it back, and R's readr "...1".
_INDEX_NAME = re.compile(r"index|idx|unnamed: 0(\.\d+)*|level 0|\.\.\.1|row\.? ?names?")
_COUNTER_NAME = re.compile(r"#|i|n|n[or]\.?|(row|line|sample|beat)( ?(#|no\.?|number))?|(\w+ )?id")
_NO_CHANCE = 4  # rows that count up


def is_row_index(table: Table, column: int) -> bool:
    """Whether the header says so: by the name, or by leaving only the first column unnamed."""
    name = plain_name(table.names[column])
    if _INDEX_NAME.fullmatch(name):
        return True
    if column or name or not any(table.names) or not all(table.column(0)):
        return False
    return all(table.names[1:]) or counts_rows(table, 0, least=1)


def looks_like_row_index(table: Table, column: int) -> bool:
    """Whether it counts the rows, and has no name or a counter's."""
    name = plain_name(table.names[column])
    return bool(_COUNTER_NAME.fullmatch(name) or not name) and counts_rows(table, column)


def counts_rows(table: Table, column: int, least: int = _NO_CHANCE) -> bool:
    """Fewer rows than chance allows must also start from 0 or 1."""
    values = column_numbers(table, column)
    return values is not None and counts_up(values, least)


def counts_up(values: Floats, least: int = _NO_CHANCE) -> bool:
    if len(values) < least or (len(values) < _NO_CHANCE and values[0] not in (0, 1)):
        return False
    return not values[0] % 1 and bool((np.diff(values) == 1).all())


def column_numbers(table: Table, column: int) -> Floats | None:
    try:
        return table.numbers([column])[:, 0]
    except InputError:
        return None
