"""``fixed:N``: a weight is an integer of N bits, the sign included."""

from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Ints
from hwgen.quantize.schemes.base import Scheme

MIN_BITS = 2
MAX_BITS = 16


@dataclass(frozen=True)
class Fixed(Scheme):
    bits: int

    def __str__(self) -> str:
        return f"fixed:{self.bits}"

    def magnitudes(self) -> Ints:
        return np.arange(1 << (self.bits - 1), dtype=np.int64)
