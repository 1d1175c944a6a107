"""Matching a table's column names to a model's features, however a program respelt them."""

import difflib
import re
from collections import defaultdict
from collections.abc import Callable, Sequence

from hwgen.errors import InputError
from hwgen.formats.tables.table import Table
from hwgen.wording import listed

_ALIKE = 0.8  # difflib's ratio
_SHOWN = 4


def match_features(
    table: Table, columns: Sequence[int], features: Sequence[str]
) -> list[int] | None:
    """Each feature's column. None if the header has nothing to do with the features."""
    found: dict[int, int] = {}
    for key in (_exact, _signed, _letters):
        wanted = {i: name for i, name in enumerate(features) if i not in found}
        free = {i: table.names[i] for i in columns if i not in found.values() and table.names[i]}
        found |= _unique_pairs(wanted, free, key)
    missing = [index for index in range(len(features)) if index not in found]
    spare = [index for index in columns if index not in found.values()]
    if found and missing and (placed := _settle_by_position(table, found, spare, features)):
        found, missing = placed, []
    if not missing:
        for column in spare:
            if _exact(table.names[column]) in map(_exact, features):
                raise _twice(table, column)
        return [found[index] for index in range(len(features))]
    alike = {i: name for i in spare if (name := _most_alike(table.names[i], missing, features))}
    if not found and 4 * len(alike) < max(len(features), 1):
        return None
    raise _mismatch(table, spare, alike, [features[index] for index in missing])


def check_row_names(table: Table, features: Sequence[str]) -> None:
    """One sample may stand in a column, as pandas saves a Series. Its rows count by position."""
    names, wanted = list(map(_letters, table.column(0))), list(map(_letters, features))
    if set(names) & set(wanted) and names != wanted:
        raise InputError(
            f"{table.source}: its rows are named like the model's features, but not all, or not "
            "in their order. Transpose it, so that the names are a header."
        )


def _exact(name: str) -> str:
    return name.strip().casefold()


def _signed(name: str) -> str:
    """Letters and digits, with the sign of a number, and without a unit in brackets."""
    name = re.sub(r"(?<![a-z\d])[-−](?=\d)", "minus", _exact(name))
    return _letters(re.sub(r"\+(?=\d)", "plus", name))


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", _exact(name))))


def _unique_pairs(
    features: dict[int, str], names: dict[int, str], key: Callable[[str], str]
) -> dict[int, int]:
    groups: dict[str, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for side, named in enumerate((features, names)):
        for index, name in named.items():
            groups[key(name)][side].append(index)
    return {own[0]: other[0] for own, other in groups.values() if len(own) == len(other) == 1}


def _settle_by_position(
    table: Table, found: dict[int, int], spare: list[int], features: Sequence[str]
) -> dict[int, int] | None:
    """R and MATLAB drop signs, and number the names that then collide: ``a_.1s``, ``a_.1s.1``.

    Those are told apart by their order, if the whole table is in the model's order.
    """
    known = set(map(_letters, features))
    bare = {i: _letters(re.sub(r"[._]\d$", "", table.names[i])) for i in spare}
    order = sorted([*found.values(), *(index for index in spare if bare[index] in known)])
    in_order = len(order) == len(features) and all(
        found[place] == column if place in found else bare.get(column) == _letters(features[place])
        for place, column in enumerate(order)
    )
    distinct = len({table.names[column] for column in order}) == len(order)
    return dict(enumerate(order)) if in_order and distinct else None


def _most_alike(name: str, missing: list[int], features: Sequence[str]) -> str | None:
    own = _letters(name)
    keys = {_letters(features[index]): features[index] for index in missing}
    close = difflib.get_close_matches(own, keys, 1, _ALIKE)
    close += [key for key in keys if min(len(own), len(key)) > 2 and (own in key or key in own)]
    return keys[close[0]] if close else None


def _twice(table: Table, column: int) -> InputError:
    return InputError(
        f"{table.source}: {table.describe(column)} repeats a feature's name. Leave one out with "
        "--ignore-column and its number."
    )


def _mismatch(
    table: Table, spare: list[int], alike: dict[int, str], missing: list[str]
) -> InputError:
    for column in spare:
        if [table.names[index] for index in spare].count(table.names[column]) > 1 and (
            _exact(table.names[column]) in map(_exact, missing)
        ):
            return _twice(table, column)
    odd = [
        table.describe(index) + (f", perhaps {alike[index]!r}" if index in alike else "")
        for index in sorted(spare, key=lambda index: index not in alike)
    ]
    return InputError(
        f"{table.source}: its header names the model's features, but lacks "
        f"{listed(list(map(repr, missing)), _SHOWN)}. "
        + (f"The model knows no {listed(odd, _SHOWN, '; ')}. " if odd else "")
        + "Correct the header. `hwgen models --json` lists the features."
    )
