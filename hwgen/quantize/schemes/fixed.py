"""Fixed point: ``fixed:N``, an integer of N bits with the sign, and ``paper``."""

from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.quantize.schemes.base import Scheme

MIN_BITS = 2
MAX_BITS = 16
PAPER_STEP = 2.0**-6
_PAPER_TOP = 255


@dataclass(frozen=True)
class Fixed(Scheme):
    bits: int

    def __str__(self) -> str:
        return f"fixed:{self.bits}"

    def magnitudes(self) -> Ints:
        return np.arange(1 << (self.bits - 1), dtype=np.int64)


class Paper(Scheme):
    """Weights and biases times 2^6, truncated to 9 bits with sign (Hassan et al.)."""

    def __str__(self) -> str:
        return "paper"

    def magnitudes(self) -> Ints:
        return np.arange(_PAPER_TOP + 1, dtype=np.int64)

    def truncate(self, values: Floats) -> Floats:
        """Whole steps, towards zero, in two's complement's range."""
        return np.clip(np.trunc(values / PAPER_STEP), -_PAPER_TOP - 1, _PAPER_TOP)

    def count_clipped(self, values: Floats) -> int:
        return int(np.count_nonzero(self.truncate(values) != np.trunc(values / PAPER_STEP)))
