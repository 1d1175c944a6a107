"""``paper``: weights and biases times 2^6, truncated to 9 bits with sign (Hassan et al.)."""

from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.quantize.schemes.base import Scheme

STEP = 2.0**-6
_TOP = 255


@dataclass(frozen=True)
class Paper(Scheme):
    def __str__(self) -> str:
        return "paper"

    def magnitudes(self) -> Ints:
        return np.arange(_TOP + 1, dtype=np.int64)


def truncate(values: Floats) -> Floats:
    """Whole steps, towards zero, in two's complement's range."""
    return np.clip(np.trunc(values / STEP), -_TOP - 1, _TOP)


def count_clipped(values: Floats) -> int:
    return int(np.count_nonzero(truncate(values) != np.trunc(values / STEP)))
