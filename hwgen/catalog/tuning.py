"""A recipe's ``[tuning]`` table: the grid to search, repeated folds and early stopping."""

import contextlib
import math
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated

from hwgen.catalog.fields import Range, Table, check_range
from hwgen.errors import InputError

_MOST_POINTS = 1000


@dataclass(frozen=True, kw_only=True)
class Tuning(Table):
    """``grid`` maps settings of ``[training]`` to values. A ``patience`` of 0 never stops early."""

    grid: dict[str, list[object]] = field(default_factory=dict)
    repeats: Annotated[int, Range(1, 100)] = 1
    patience: Annotated[int, Range(0, 100_000)] = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, values in self.grid.items():
            if not isinstance(values, list) or not values:
                raise InputError(f"The grid needs a list of one or more values for {name}.")
        if "folds" in self.grid:
            raise InputError("The folds judge the grid, and can't be part of it. Use --folds.")
        check_range("the grid's size", math.prod(map(len, self.grid.values())), 1, _MOST_POINTS)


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
