"""How weights lie in the weight ROM."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Ints
from hwgen.rtl.datapath import shape_of
from hwgen.rtl.digits import digit_counts


@dataclass(frozen=True)
class ShiftCodes:
    """A weight is a sum of terms. A term's code is its sign above its exponent plus one; 0 is 0."""

    max_exponent: int

    @classmethod
    def fitting(cls, tensors: Sequence[Ints]) -> "ShiftCodes":
        """The smallest shifter with which no tensor needs an extra term: 96 is 64 + 32."""
        distinct = [np.unique(np.abs(weights)) for weights in tensors]
        exponent = max(max(int(values[-1]).bit_length() for values in distinct) - 2, 0)
        while not all(cls(exponent)._covers(values) for values in distinct):
            exponent += 1
        return cls(exponent)

    @property
    def bits(self) -> int:
        return (self.max_exponent + 1).bit_length() + 1

    def terms(self, weights: Ints) -> int:
        return max(int(digit_counts(weights).max()), 1)

    def encode(self, weights: Ints) -> Ints:
        """Rows of codes, ``terms`` of them for each row of weights."""
        terms = self._split(weights)
        codes = np.frexp(np.abs(terms))[1] | (terms < 0).astype(np.int64) << self.bits - 1
        return codes.transpose(1, 0, 2).reshape(-1, weights.shape[1])

    def _covers(self, weights: Ints) -> bool:
        return bool(np.array_equal(self._split(weights).sum(axis=0), weights))

    def _split(self, weights: Ints) -> Ints:
        """Taking the nearest power of two each time needs the fewest terms."""
        rest, terms = weights, []
        for _ in range(self.terms(weights)):
            size = np.abs(rest)
            below = (1 << np.frexp(size)[1].astype(np.int64)) >> 1
            nearest = np.where(2 * size > 3 * below, 2 * below, below)
            terms.append(np.sign(rest) * np.minimum(nearest, 1 << self.max_exponent))
            rest = rest - terms[-1]
        return np.stack(terms)


@dataclass(frozen=True)
class BinaryCodes:
    """Two's complement weights, for the multiplying baseline."""

    bits: int

    @classmethod
    def fitting(cls, tensors: Sequence[Ints]) -> "BinaryCodes":
        low = min(-1, *(int(weights.min()) for weights in tensors))
        return cls(shape_of(low, max(1, *(int(weights.max()) for weights in tensors))).width)

    def terms(self, weights: Ints) -> int:
        return 1

    def encode(self, weights: Ints) -> Ints:
        return weights & (1 << self.bits) - 1


Codes = ShiftCodes | BinaryCodes
