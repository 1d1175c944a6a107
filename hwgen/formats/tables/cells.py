"""What a cell holds, and numbers as each locale writes them."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from hwgen.arrays import Floats
from hwgen.errors import InputError

_MISSING = re.compile(
    r"(?i)[-+]?(nan|inf(inity)?|∞)|n/?a|<na>|null|none|nil|missing|[-–—?.]+"
    r"|#(n/a|nv|div/0!|[a-z]+[!?]|#+)"
)
_BOOLEANS = {"true": "1", "false": "0"}
_PLAIN = str.maketrans("−–－＋．，\u00a0\u202f\u2009’", "---+.,   '", "\u200b\u200e\u200f")


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{group} ']\d{{3}})+)"
    return re.compile(rf"[-+]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_OTHER = {".": ",", ",": "."}


def _plain(cell: str) -> str:
    """Without typographic signs, or the marks that make a spreadsheet keep a number as text."""
    cell = cell.translate(_PLAIN).strip().removeprefix("'").removeprefix("=").strip("\"'")
    return _BOOLEANS.get(cell.lower(), cell)


class Exact(str):
    """A spreadsheet's number, which has a decimal point whatever the text around it has."""


def is_number(cell: str) -> bool:
    cell = _plain(cell)
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Whether the cell is one of the ways to write that there is no number."""
    return bool(_MISSING.fullmatch(_plain(cell)))


def is_word(cell: str) -> bool:
    return bool(cell) and not is_number(cell) and not is_missing(cell)


def as_integer(cell: str) -> int | None:
    return int(cell) if re.fullmatch(r"-?\d{1,18}", cell) else None


def parse_numbers(cells: Sequence[str], where: Callable[[int], str], mark: str) -> Floats:
    """Finite numbers, all read with that decimal mark. ``where`` names the place of a cell."""
    values = _parse_quickly(cells, mark)
    if values is None:
        values = np.array([_parse(cell, mark) for cell in cells], np.float64)
    for index in np.flatnonzero(~np.isfinite(values))[:1]:
        cell = cells[index]
        if not cell:
            raise InputError(f"{where(index)} is empty. Fill it in, or remove the row.")
        if is_number(cell) and not _NUMBER[mark].fullmatch(_plain(cell)):
            raise InputError(
                f"{where(index)} holds {cell!r}, but earlier rows mark decimals with {mark!r}. "
                "Use either decimal points or decimal commas."
            )
        if is_word(cell):
            raise InputError(
                f"{where(index)} holds {cell[:40]!r}, which is not a number. Correct it, or "
                "leave the column out with --ignore-column."
            )
        raise InputError(
            f"{where(index)} holds {cell[:40]!r}: NaN, infinite or missing. "
            "Fill it in, or remove the row."
        )
    return values


def _parse_quickly(cells: Sequence[str], mark: str) -> Floats | None:
    joined = "".join(cells)
    if "_" in joined or _OTHER[mark] in joined:  # float() would read 1_2 as 12
        return None
    try:
        return np.array(cells if mark == "." else [c.replace(",", ".") for c in cells], np.float64)
    except ValueError:
        return None


def _parse(cell: str, mark: str) -> float:
    if isinstance(cell, Exact):
        return float(cell)
    cell = _plain(cell)
    if not _NUMBER[mark].fullmatch(cell):
        return np.nan
    return float(re.sub(f"[{_OTHER[mark]} ']", "", cell).replace(",", "."))


def decimal_mark(cells: Sequence[str], where: Callable[[int], str], delimiter: str) -> str:
    """The cells that can be read in only one way decide it for those like 1,234.

    Empty if no cell has a mark.
    """
    proof: dict[str, int] = {}
    unclear: dict[str, int] = {}
    for mark, other in _OTHER.items():
        for index, cell in enumerate(cells):
            if mark not in cell or isinstance(cell, Exact):
                continue
            fits = {m for m, pattern in _NUMBER.items() if pattern.fullmatch(_plain(cell))}
            if len(fits) == 1:
                proof.setdefault(min(fits), index)
                if other not in fits:
                    break
            elif fits:
                unclear.setdefault(mark, index)
    if len(proof) == 2:
        first, second = sorted(proof.values())
        raise InputError(
            f"{where(second)} holds {cells[second]!r}, but an earlier cell holds {cells[first]!r}. "
            "Use either decimal points or decimal commas."
        )
    if proof:
        return next(iter(proof))
    usual = "," if delimiter == ";" else "."
    if _OTHER[usual] not in unclear:
        return usual if unclear else ""
    index = unclear[_OTHER[usual]]
    # Thousands separators would leave the smaller numbers bare.
    if usual == "," and len(unclear) == 1 and all("." in cell for cell in cells):
        return "."
    raise InputError(
        f"{where(index)} holds {cells[index]!r}, where {_OTHER[usual]!r} could mark decimals or "
        "thousands. Save the table with decimal points, commas between the columns, and no "
        "thousands separators."
    )
