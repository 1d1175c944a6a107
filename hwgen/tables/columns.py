"""Which of a table's columns are the model's inputs."""

import itertools
import math
import re
from collections.abc import Sequence

from hwgen.arrays import Shape
from hwgen.errors import InputError
from hwgen.tables.cells import as_integer, is_missing, is_number, is_word
from hwgen.tables.table import LABEL_NAMES, Table, plain_name

_INDEX_NAMES = ("index", "idx", "unnamed: 0")
# These may also name an input, so they go only from a table that has too many columns.
_LIKELY_INDEX = re.compile(r"#|no\.?|row|sample( #)?|(\w+ )?id|t|(time|timestamp)( ?\(?m?s\)?)?")
_STARTS_AS_NUMBER = re.compile(r"[-+−<>~$€£(]*\s*[.,]?\d")
_DATE_OR_TIME = re.compile(r"(\d{1,4}[-/.]\w{1,3}[-/.]\d|\d\d?\.? \w{3,9}\.? \d{4}|\d+:\d\d).*")


def choose_columns(
    table: Table, shape: Shape, ignore: Sequence[str | int]
) -> tuple[list[int], list[str]]:
    """The input columns, and a note for each column left out."""
    dropped = {
        index: "as asked" for key in ignore for index in find_column(table.names, key, table.source)
    }
    for index in range(len(table.names)):
        if index not in dropped and (reason := _never_input(table, index)) is not None:
            dropped[index] = reason
    widths = _widths(shape, len(table.rows))
    kept = [index for index in range(len(table.names)) if index not in dropped]
    if len(kept) not in widths:
        likely = {index: reason for index in kept if (reason := _likely_spare(table, index))}
        if len(kept) - len(likely) not in widths:
            raise _wrong_width(table, shape, kept, dropped)
        dropped |= likely
        kept = [index for index in kept if index not in likely]
    for index in range(kept[0], kept[-1]):
        if dropped.get(index) == "text":
            raise InputError(
                f"{table.source}: row {table.lines[0]}, {table.describe(index)} holds text amid "
                "the inputs. Write it as numbers, or leave it out with --ignore-column."
            )
    notes = [f"Left out {table.describe(i)}: {why}." for i, why in sorted(dropped.items()) if why]
    if len(table.rows) > 3 and _likely_spare(table, kept[0]) == "an index":
        notes.append(f"Read {table.describe(kept[0])} as an input, though it looks like an index.")
    return kept, notes


def find_column(names: Sequence[str], key: str | int, source: str) -> list[int]:
    """The columns of that name, or else of that number: 1 is the first, and -1 the last."""
    if isinstance(key, str):
        for form in (str.strip, plain_name):
            if found := [i for i, name in enumerate(names) if name and form(name) == form(key)]:
                return found
    number = as_integer(str(key).strip())
    if number and abs(number) <= len(names):
        return [number - 1 if number > 0 else len(names) + number]
    known = [name for name in names if name]
    shown = known if len(known) <= 12 else [*known[:6], "...", *known[-5:]]
    raise InputError(
        f"{source} has no column {key!r}. Give --ignore-column a number from 1 to {len(names)}"
        + (f", or one of the names {shown}." if known else ".")
    )


def _widths(shape: Shape, rows: int) -> set[int]:
    """A row is a sample, or else the whole table is one, with a row for each step."""
    size = math.prod(shape)
    core = [length for length in shape if length > 1]
    steps = {1, core[-1]} if len(core) == 2 else {1} if len(core) == 1 else set()
    return {size} | {width for width in steps if width * rows == size and rows == core[0]}


def _never_input(table: Table, index: int) -> str | None:
    """Why the column can't be an input. The reason is empty if it isn't worth a note."""
    name = plain_name(table.names[index])
    if name in LABEL_NAMES:
        return "a label"
    if name in _INDEX_NAMES or (index == 0 and not name and any(table.names) and _counts(table, 0)):
        return "an index"
    if is_number(table.rows[0][index]):
        return None
    cells = [cell for cell in table.column(index) if cell and not is_missing(cell)]
    if not name and not any(table.column(index)):
        return ""
    if cells and all(_DATE_OR_TIME.fullmatch(cell) and is_word(cell) for cell in cells):
        return "dates or times"
    # "5 mV" is a number in the wrong form, not a label.
    if cells and all(is_word(cell) and not _STARTS_AS_NUMBER.match(cell) for cell in cells):
        return "text"
    return None


def _likely_spare(table: Table, index: int) -> str | None:
    name = plain_name(table.names[index])
    if name == "y" and "z" not in map(plain_name, table.names):
        whole = all(re.fullmatch(r"-?\d+([.,]0+)?", cell) for cell in table.column(index))
        return "a label" if whole else None
    if _LIKELY_INDEX.fullmatch(name) and (name.endswith("id") or _rises(table, index)):
        return "an index"
    if index == 0 and not name:
        unnamed_alone = len(table.names) > 1 and all(table.names[1:])  # as pandas writes an index
        return "an index" if unnamed_alone or (len(table.rows) > 3 and _counts(table, 0)) else None
    return None


def _counts(table: Table, index: int) -> bool:
    numbers = [as_integer(cell) for cell in table.column(index)]
    return any(numbers == list(range(start, start + len(numbers))) for start in (0, 1))


def _rises(table: Table, index: int) -> bool:
    try:
        values = table.numbers([index])[:, 0]
    except InputError:
        return False
    return all(earlier < later for earlier, later in itertools.pairwise(values))


def _wrong_width(
    table: Table, shape: Shape, kept: list[int], dropped: dict[int, str]
) -> InputError:
    size = math.prod(shape)
    gone = [f"{table.describe(index)}, {why}" for index, why in sorted(dropped.items()) if why]
    message = (
        f"{table.source}: row {table.lines[0]} has {len(kept)} values"
        + (f" (without {'; '.join(gone[:4])})" if gone else "")
        + f", and the model takes {size} a row, for shape {shape}."
    )
    if len(kept) > 1 and len(table.rows) == size:
        message += " If each column is a sample, transpose the table."
    if len(kept) > size:
        last = repr(table.names[kept[-1]]) if table.names[kept[-1]] else kept[-1] + 1
        message += (
            f" Leave out {len(kept) - size} with --ignore-column, by name or number, "
            f"such as --ignore-column {last}."
        )
    elif len(kept) + sum(why in ("a label", "an index") for why in dropped.values()) >= size:
        message += " If a column that was left out is an input, rename it."
    return InputError(message)
