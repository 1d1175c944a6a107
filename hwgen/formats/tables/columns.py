"""Which of a table's columns are the model's inputs."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Shape
from hwgen.errors import InputError
from hwgen.formats.tables import row_index
from hwgen.formats.tables.cells import as_integer, is_missing, is_number, is_word
from hwgen.formats.tables.feature_names import check_row_names, match_features
from hwgen.formats.tables.table import LABEL_NAMES, Table, plain_name

# These may also name an input, so they go only from a table that has too many columns.
_LIKELY_INDEX = re.compile(r"#|no\.?|row|sample( #)?|(\w+ )?id|t|(time|timestamp)( ?\(?m?s\)?)?")
_STARTS_AS_NUMBER = re.compile(r"[-+−<>~$€£(]*\s*[.,]?\d")
_DATE_OR_TIME = re.compile(r"(\d{1,4}[-/.]\w{1,3}[-/.]\d|\d\d?\.? \w{3,9}\.? \d{4}|\d+:\d\d).*")


@dataclass(frozen=True)
class Wanted:
    """What to read from a file: the arguments of ``read_samples``."""

    shape: Shape
    ignore: Sequence[str | int] = ()
    features: Sequence[str] = ()
    labels: bool = False


@dataclass(frozen=True)
class Choice:
    """The input columns in the model's order, the labels' column, and what was left out."""

    inputs: list[int]
    label: int | None
    notes: list[str]


def choose_columns(table: Table, wanted: Wanted, *, whole: bool = True) -> Choice:
    """A table that isn't ``whole`` has more rows."""
    shape, features = wanted.shape, wanted.features
    ignored = find_columns(table.names, wanted.ignore, table.source)
    dropped = dict.fromkeys(ignored, "as asked")
    free = [index for index in range(len(table.names)) if index not in dropped]
    named = len(features) == math.prod(shape) and any(table.names)
    y = [index for index in free if wanted.labels and plain_name(table.names[index]) == "y"][:1]
    notes = []
    if named and (inputs := match_features(table, free, features)):
        for index in set(free) - set(inputs):
            reason = _never_input(table, index)
            dropped[index] = "no feature of the model" if reason is None else reason
    else:
        widths = _widths(shape, len(table.rows) if whole else 0)
        inputs = _by_position(table, shape, widths, dropped, y)
        notes = _doubts(table, inputs, named)
        if len(inputs) == 1 < len(features) == len(table.rows):
            check_row_names(table, features)
    # A table that is one sample has no row to label.
    label = y[0] if y and y[0] in dropped and len(inputs) == math.prod(shape) else None
    left_out = sorted((index, why) for index, why in dropped.items() if why and index != label)
    notes = [f"Left out {table.describe(i)}: {why}." for i, why in left_out] + notes
    return Choice(inputs, label, notes)


def _by_position(
    table: Table, shape: Shape, widths: set[int], dropped: dict[int, str], y: list[int]
) -> list[int]:
    """Adds the columns that it leaves out to ``dropped``."""
    for index in range(len(table.names)):
        if index not in dropped and (reason := _never_input(table, index)) is not None:
            dropped[index] = reason
    kept = [index for index in range(len(table.names)) if index not in dropped]
    if len(kept) not in widths:
        likely = {index: reason for index in kept if (reason := _likely_spare(table, index))}
        if "z" not in map(plain_name, table.names):
            likely |= {index: "a label" for index in y if index in kept}
        if len(kept) - len(likely) not in widths:
            raise _wrong_width(table, shape, kept, dropped)
        dropped |= likely
        kept = [index for index in kept if index not in likely]
    for index in range(kept[0], kept[-1]):
        if dropped.get(index) == "text":
            raise InputError(
                f"{table.place(0, index)} holds text amid the inputs. "
                "Write it as numbers, or leave it out with --ignore-column."
            )
    if len(kept) > 1 and row_index.looks_like_row_index(table, kept[0]):
        raise InputError(
            f"{table.source}: {table.describe(kept[0])} counts the rows. Without it they have "
            f"{len(kept) - 1} values, and the model takes {len(kept)}. If it is an input, give it "
            "a name of its own in a header."
        )
    return kept


def _doubts(table: Table, inputs: list[int], has_features: bool) -> list[str]:
    notes, first = [], inputs[0]
    rises = len(table.rows) > 3 and _likely_spare(table, first) == "an index"
    if rises or (len(inputs) > 1 and row_index.counts_rows(table, first, least=3)):
        notes.append(f"Read {table.describe(first)} as an input, though it looks like an index.")
    numbered = [re.fullmatch(r"(\D*)(\d+)", table.names[index]) for index in inputs]
    numbers = [int(found[2]) for found in numbered if found]
    one_series = all(numbered) and len({found[1] for found in numbered if found}) == 1
    if one_series and numbers != sorted(numbers):
        notes.append("Read the columns by position, though their names are numbered otherwise.")
    elif has_features:
        notes.append("Read the columns by position, since their names aren't the model's features.")
    return notes


def find_columns(names: Sequence[str], keys: Sequence[str | int], source: str) -> set[int]:
    return {index for key in keys for index in _find_column(names, key, source)}


def _find_column(names: Sequence[str], key: str | int, source: str) -> list[int]:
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
    if row_index.is_row_index(table, index):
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
    return "an index" if index == 0 and row_index.counts_rows(table, 0) else None


def _rises(table: Table, index: int) -> bool:
    values = row_index.column_numbers(table, index)
    return values is not None and bool((np.diff(values) > 0).all())


def _wrong_width(
    table: Table, shape: Shape, kept: list[int], dropped: dict[int, str]
) -> InputError:
    size = math.prod(shape)
    gone = [f"{table.describe(index)}, {why}" for index, why in sorted(dropped.items()) if why]
    message = (
        f"{table.place(0)} has {len(kept)} values"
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
