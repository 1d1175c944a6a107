"""A recipe's ``[tuning]`` table: the grid to search, repeated folds and early stopping."""

import contextlib
import math
import tomllib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from itertools import product
from typing import Any, TypeVar

from hwgen.catalog.fields import check_range, from_fields
from hwgen.errors import InputError

Settings = TypeVar("Settings")

_MOST_POINTS = 1000


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """``grid`` maps settings of ``[training]`` to values. A ``patience`` of 0 never stops early."""

    grid: dict[str, Any] = field(default_factory=dict)
    repeats: int = 1
    patience: int = 0

    def __post_init__(self) -> None:
        check_range("repeats", self.repeats, 1, 100)
        check_range("patience", self.patience, 0, 100_000)
        for name, values in self.grid.items():
            if not isinstance(values, list) or not values:
                raise InputError(f"The grid needs a list of one or more values for {name}.")
        if "folds" in self.grid:
            raise InputError("The folds judge the grid, and can't be part of it. Use --folds.")
        check_range("the grid's size", math.prod(map(len, self.grid.values())), 1, _MOST_POINTS)

    def points(self, schedule: Settings) -> list[Settings]:
        """The schedule with each combination of the grid's values, checked and without repeats."""
        known = asdict(schedule)  # type: ignore[call-overload]
        changes = (dict(zip(self.grid, row, strict=True)) for row in product(*self.grid.values()))
        try:
            return list(dict.fromkeys(from_fields(type(schedule), known | own) for own in changes))
        except ValueError as error:
            raise InputError(f"Can't search the grid: {str(error).rstrip('.')}.") from error


def parse_grid(options: Sequence[str]) -> dict[str, list[object]]:
    """From options such as ``learning_rate=0.001,0.01``."""
    grid: dict[str, list[object]] = {}
    for option in options:
        name, _, values = option.partition("=")
        if not (name.strip() and values.strip()):
            raise InputError(f"--grid takes NAME=A,B,..., such as epochs=10,20, not {option!r}.")
        key = name.strip().replace("-", "_")
        grid.setdefault(key, []).extend(_value(text.strip()) for text in values.split(","))
    return grid


def _value(text: str) -> object:
    for read in (int, float, lambda word: tomllib.loads(f"v = {word}")["v"]):
        with contextlib.suppress(ValueError):
            return read(text)
    return text
