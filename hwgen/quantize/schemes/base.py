"""What every weight scheme offers: a grid of integers, and rounding to it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hwgen.arrays import Floats, Ints


def signed_digits(values: Ints) -> Ints:
    """The fewest signed powers of two that sum to each value."""
    magnitude = np.abs(values)
    return np.bitwise_count(magnitude ^ (3 * magnitude)).astype(np.int64)


@dataclass(frozen=True)
class Scheme(ABC):
    """The integers that a weight may be. ``str`` gives the name that users type."""

    @abstractmethod
    def magnitudes(self) -> Ints:
        """Every allowed magnitude, rising."""

    @cached_property
    def top(self) -> int:
        return int(self.magnitudes()[-1])

    def nearest(self, values: Floats) -> Floats:
        halves = np.minimum(2 * np.abs(values), 2 * self.top).astype(np.intp)
        return np.copysign(self._nearest_by_halves[halves], values)

    @cached_property
    def _nearest_by_halves(self) -> Floats:
        # The midpoints of integers are whole numbers of halves, so one table rounds exactly.
        levels = self.magnitudes()
        index = np.searchsorted(levels[1:] + levels[:-1], np.arange(2 * self.top + 1), "right")
        return levels[index].astype(np.float64)
