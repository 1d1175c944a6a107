"""Canonical signed digit (CSD) recoding: integers as the fewest signed powers of two."""

import numpy as np

from hwgen.arrays import Ints


def signed_digits(value: int) -> list[tuple[int, int]]:
    """The canonical signed digits as (exponent, ±1), the lowest first."""
    digits, exponent = [], 0
    while value:
        if value & 1:
            sign = 2 - (value & 3)
            digits.append((exponent, sign))
            value -= sign
        value >>= 1
        exponent += 1
    return digits


def digit_counts(values: Ints) -> Ints:
    """How many signed digits each value has."""
    magnitudes = np.abs(values)
    return np.bitwise_count((3 * magnitudes) ^ magnitudes).astype(np.int64)
