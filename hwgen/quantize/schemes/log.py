"""``log:N``: a weight is a sign and one of 2^N levels (Eq. 4 of Acharya and Basu).

Level 0 is zero, and the others are even in the logarithm. Each is moved to the nearest integer of
few signed digits, since a table turns a code into shifts.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.quantize.schemes.base import Scheme
from hwgen.quantize.schemes.shift import WIDE_EXPONENT, Shift

MIN_BITS = 1
MAX_BITS = 8
MOST_TERMS = 3
# Two digits give four good levels an octave, which is as many as 15 levels can use.
_TWO_TERM_BITS = 4
# The ratios of the greatest level to the least, in half octaves.
_SPANS = range(2, 25)
# How many octaves a level may move to become an integer.
_FURTHEST_MOVE = 0.2


@dataclass(frozen=True)
class Codebook(Scheme):
    """``levels`` rise from 0. With ``reach``, the weights use none above it."""

    name: str
    levels: tuple[int, ...]
    reach: int | None = None

    def __str__(self) -> str:
        return self.name

    def magnitudes(self) -> Ints:
        levels = np.array(self.levels, np.int64)
        return levels if self.reach is None else levels[levels <= self.reach]

    def factor_for(self, sizes: Floats) -> int:
        """The greatest power of two that turns all these integers into levels, or 0."""
        factors = (1 << exponent for exponent in reversed(range(self.top.bit_length())))
        return next((factor for factor in factors if np.isin(sizes * factor, self.levels).all()), 0)


@dataclass(frozen=True)
class Log(Scheme):
    """The codebooks of 2^``bits`` levels. With ``shared``, one spans all layers' weights."""

    bits: int
    shared: bool = False

    def __str__(self) -> str:
        return f"log{'-global' * self.shared}:{self.bits}"

    def magnitudes(self) -> Ints:
        """What a level may be."""
        return Shift(MOST_TERMS, WIDE_EXPONENT).magnitudes()

    def books(self) -> tuple[Codebook, ...]:
        """From the narrowest span to the widest."""
        return _books(self)

    def book_of(self, sizes: Iterable[int]) -> Codebook:
        """A codebook with these levels, filled up with the least other integers."""
        levels = {0, *map(int, sizes)}
        spare = sorted(set(self.magnitudes()[: 1 << self.bits].tolist()) - levels)
        return Codebook(str(self), tuple(sorted([*levels, *spare][: 1 << self.bits])))


def round_to_log(weights: Floats, bits: int) -> Floats:
    """The nearest weights on one codebook and one power of two, for training in the loop.

    ``quantize`` keeps a model's weights exactly if all its kernels, after any batch norm is folded,
    are such. Round a recurrent layer's two kernels as one array.
    """
    peak = float(np.abs(weights).max())
    if peak == 0:
        return weights
    options = (
        unit * book.nearest(weights / unit)
        for book in Log(bits).books()
        for unit in 2.0 ** (math.ceil(math.log2(peak / book.top)) - np.arange(2))
    )
    return min(options, key=lambda rounded: float(np.sum((rounded - weights) ** 2)))


@cache
def _books(log: Log) -> tuple[Codebook, ...]:
    count = (1 << log.bits) - 1
    if count == 1:
        return (Codebook(str(log), (0, 1)),)
    grid = Shift(2 if log.bits <= _TWO_TERM_BITS else MOST_TERMS, WIDE_EXPONENT).magnitudes()[1:]
    found = []
    for span in (2 ** (half_octaves / 2) for half_octaves in _SPANS):
        # The smallest integers that keep the levels even, since they need the narrowest PEs.
        for top in (1 << exponent for exponent in range(WIDE_EXPONENT + 1)):
            ideal, rank = np.geomspace(top / span, top, count), np.arange(count)
            picks = np.abs(np.log(grid / ideal[:, None])).argmin(axis=1)
            # Where two levels meet on one integer, the lower one gives way.
            picks = np.minimum.accumulate((picks - rank)[::-1])[::-1] + rank
            if picks[0] >= 0 and np.abs(np.log2(grid[picks] / ideal)).max() <= _FURTHEST_MOVE:
                found.append(Codebook(str(log), (0, *grid[picks].tolist())))
                break
    return tuple(dict.fromkeys(found))
