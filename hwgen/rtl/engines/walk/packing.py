"""Rows of small integers as memory words."""

import numpy as np

from hwgen.arrays import Ints


def pack_rows(rows: Ints, bits: int) -> list[int]:
    """The low ``bits`` of each entry, the first in the low bits of its row's word."""
    planes = [(rows >> bit & 1).astype(np.uint8) for bit in range(bits)]
    packed = np.packbits(np.stack(planes, axis=2).reshape(len(rows), -1), axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]
