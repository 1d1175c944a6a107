"""``shift`` and ``shift:K``: a weight is a sum of up to K signed powers of two."""

from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Ints
from hwgen.quantize.schemes.base import Scheme, signed_digits

MAX_TERMS = 8
# The largest exponents that the folded engine stores in 4 and in 5 bits a term.
NARROW_EXPONENT = 6
WIDE_EXPONENT = 14


@dataclass(frozen=True)
class Shift(Scheme):
    terms: int
    exponent: int

    @classmethod
    def of(cls, terms: int) -> "Shift":
        """Three terms nearly fill the narrow exponents, so only more terms need wider ones."""
        return cls(terms, NARROW_EXPONENT if terms <= 3 else min(3 * terms - 2, WIDE_EXPONENT))

    def __str__(self) -> str:
        return "shift" if self.terms == 1 else f"shift:{self.terms}"

    def magnitudes(self) -> Ints:
        # From 4/3 of a power of two upwards, the leading signed digit is the next power.
        values = np.arange((4 << self.exponent) // 3 + 1, dtype=np.int64)
        return values[signed_digits(values) <= self.terms]
