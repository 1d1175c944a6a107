"""Windows that stay in their files until they are asked for."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.formats.tables.stored_rows import VALUES_A_BLOCK


@dataclass(frozen=True, eq=False)
class OnDisk:
    """Indexed by row numbers like an array. ``read`` gives the windows for some of the ``keys``."""

    keys: Ints
    window_shape: tuple[int, ...]
    read: Callable[[Ints], Floats]

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.keys), *self.window_shape

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, rows: np.ndarray) -> Floats:
        keys = self.keys[rows]
        shape = (len(keys), *self.window_shape)
        return self.read(keys).reshape(shape) if len(keys) else np.empty(shape)


Rows = Floats | OnDisk


def take_rows(x: Rows, rows: np.ndarray) -> Rows:
    """Selects rows without reading them from disk."""
    return replace(x, keys=x.keys[rows]) if isinstance(x, OnDisk) else x[rows]


def row_blocks(x: Rows) -> Iterator[Ints]:
    """All row numbers, as many at a time as fit a fixed amount of memory."""
    size = max(1, VALUES_A_BLOCK // math.prod(x.shape[1:]))
    for first in range(0, len(x), size):
        yield np.arange(first, min(first + size, len(x)))


def spread_rows(x: Rows, blocks: int = 1) -> Ints:
    """All row numbers, or an even selection that fills no more than ``blocks``."""
    count = min(len(x), max(1, blocks * VALUES_A_BLOCK // math.prod(x.shape[1:])))
    return np.linspace(0, len(x) - 1, count).round().astype(np.int64)
