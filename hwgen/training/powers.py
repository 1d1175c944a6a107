"""Moving weights onto signed powers of two, a share at a time."""

import numpy as np
from numpy.typing import NDArray

from hwgen.arrays import Floats
from hwgen.catalog.schedule import Schedule
from hwgen.training.layers import Arrays

# Times 2^6 in 9 bits with sign: the powers of two from 2^-6 to 2^1.
PAPER_EXPONENTS = (-6, 1)


class Freezer:
    """Keeps each layer's exponents as its first stage chose them."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._first: dict[tuple[str, int], tuple[tuple[int, int], float]] = {}

    def freeze(self, parameters: Arrays, pace: Arrays, share: float) -> None:
        """Rounds that share of each member's unpruned weights in place, and zeroes their pace."""
        limits = PAPER_EXPONENTS if self._schedule.constraint == "paper" else None
        roles = ("kernel", "bias") if limits else ("kernel",) if self._schedule.freezes else ()
        for name in (name for name in parameters if name.endswith(roles)):
            for member, values in enumerate(parameters[name]):
                frozen, span = pace[name][member] == 0, self._schedule.exponents
                chosen = (
                    exponent_range(values, span, limits) if "kernel" in name else PAPER_EXPONENTS
                )
                exponents, pruned = self._first.setdefault((name, member), (chosen, frozen.mean()))
                due = share + (1 - share) * pruned
                values[...], frozen = freeze_largest(values, frozen, due, exponents)
                pace[name][member][frozen] = 0


def exponent_range(weights: Floats, span: int, limits: tuple[int, int] | None) -> tuple[int, int]:
    """The ``span`` exponents that reach down from the largest weight's."""
    high = int(np.floor(np.log2(max(np.abs(weights).max(), 2.0**-20) * 4 / 3)))
    if limits is None:
        return high - span + 1, high
    high = int(np.clip(high, *limits))
    return max(high - span + 1, limits[0]), high


def nearest_power(values: Floats, low: int, high: int) -> Floats:
    """The nearest of zero and ±2^low to ±2^high."""
    size = np.abs(values)
    exponent = np.floor(np.log2(np.clip(size * 4 / 3, 2.0**low, 2.0**high)))
    return np.where(size < 2.0 ** (low - 1), 0.0, np.sign(values) * 2.0**exponent)


def freeze_largest(
    values: Floats, frozen: NDArray[np.bool_], share: float, exponents: tuple[int, int]
) -> tuple[Floats, NDArray[np.bool_]]:
    """Rounds the largest free values until ``share`` are frozen.

    They lose most by rounding, and go first so that many weights are left to make up for them.
    """
    order = np.argsort(-np.where(frozen, np.inf, np.abs(values)), axis=None, kind="stable")
    frozen = frozen.copy()
    frozen.flat[order[: int(share * values.size)]] = True
    return np.where(frozen, nearest_power(values, *exponents), values), frozen
