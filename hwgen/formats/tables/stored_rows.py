"""Samples that stay in a file, and are read a block at a time.

They aren't mapped, since a mapping counts against a limit on address space.
"""

import math
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from hwgen.arrays import Floats, Ints, Shape
from hwgen.errors import InputError

VALUES_A_BLOCK = 1 << 22


@dataclass(frozen=True, eq=False, kw_only=True)
class StoredRows:
    """The array of ``shape`` at ``offset`` in the stream, which closes when it is done with.

    ``columns`` picks some values of each flattened row.
    """

    stream: IO[bytes]
    source: str
    shape: Shape
    dtype: np.dtype
    offset: int = 0
    fortran_order: bool = False
    columns: Ints | None = None

    def __post_init__(self) -> None:
        weakref.finalize(self, self.stream.close)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: Ints) -> Floats:
        """Those rows, flattened. No more than a block of others is in memory meanwhile."""
        width = math.prod(self.shape[1:]) if self.columns is None else len(self.columns)
        values, blocks = np.empty((len(rows), width)), rows // self._rows_a_block
        for block in np.unique(blocks):
            own = rows[blocks == block]
            values[blocks == block] = self._read(own.min(), own.max() + 1)[own - own.min()]
        return values

    def blocks(self) -> Iterator[tuple[int, Floats]]:
        """Each with the number of its first row."""
        for first in range(0, len(self), self._rows_a_block):
            yield first, self._read(first, min(first + self._rows_a_block, len(self)))

    @property
    def _rows_a_block(self) -> int:
        return max(1, VALUES_A_BLOCK // math.prod(self.shape[1:]))

    def _read(self, first: int, end: int) -> Floats:
        width, count = math.prod(self.shape[1:]), end - first
        if self.fortran_order:
            runs = [self._values(column * len(self) + first, count) for column in range(width)]
            values = np.reshape(runs, (*self.shape[:0:-1], count)).T.reshape(count, width)
        else:
            values = self._values(first * width, count * width).reshape(count, width)
        with np.errstate(invalid="ignore", over="ignore"):
            return (values if self.columns is None else values[:, self.columns]).astype(np.float64)

    def _values(self, first: int, count: int) -> np.ndarray:
        self.stream.seek(self.offset + int(first) * self.dtype.itemsize)
        data = self.stream.read(int(count) * self.dtype.itemsize)
        if len(data) < count * self.dtype.itemsize:
            raise InputError(f"{self.source} is truncated. Copy or save it again.")
        return np.frombuffer(data, self.dtype)


def spool(blocks: Iterable[bytes], source: str) -> IO[bytes]:
    """A temporary file with that content. It has no name, and so can't be left behind."""
    stream = tempfile.TemporaryFile(prefix="hwgen-", buffering=0)  # noqa: SIM115
    try:
        for block in blocks:
            _write(stream, block, source)
    except BaseException:
        stream.close()
        raise
    stream.seek(0)
    return stream


def _write(stream: IO[bytes], block: bytes, source: str) -> None:
    try:
        while block:
            block = block[stream.write(block) :]
    except OSError as error:
        raise InputError(
            f"Can't keep the values of {source} in {tempfile.gettempdir()}: {error.strerror}. "
            "Set TMPDIR to a folder with more room."
        ) from error
