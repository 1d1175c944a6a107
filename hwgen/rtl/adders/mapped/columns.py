"""Differential coefficients: a column is a similar column plus their difference."""

from itertools import product
from typing import NamedTuple

import numpy as np

from hwgen.arrays import Ints
from hwgen.rtl.adders.cse import Term
from hwgen.rtl.digits import digit_counts

_MOST_SHIFT = 2
# A finished sum is about as wide as this many terms.
_LINK_TERMS = 2
# Each generation waits for the sums of the one before.
_MOST_GENERATIONS = 2
_MOST_WORK = 20_000_000


class Derived(NamedTuple):
    """Each column is its ``rest``, plus the column that its parent's ``source`` names."""

    rest: Ints
    parents: dict[int, Term]
    order: list[int]


def underived(matrix: Ints) -> Derived:
    return Derived(matrix, {}, list(range(matrix.shape[1])))


def derive_columns(matrix: Ints, least_saving: float) -> Derived:
    """A spanning forest, whose every link saves that share of its column's terms."""
    count = matrix.shape[1]
    if matrix.size * count > _MOST_WORK:
        return underived(matrix)
    own = digit_counts(matrix).sum(axis=0)
    costs = own * (1 - least_saving)
    result = Derived(matrix.copy(), {}, [])
    generations, pending = [0] * count, np.ones(count, bool)
    # A column can only be a multiple of a smaller one, so among equals the smallest goes first.
    sizes = np.abs(matrix).sum(axis=0)
    while pending.any():
        column = int(np.lexsort((sizes, costs, ~pending))[0])
        pending[column] = False
        result.order.append(column)
        if not own[column] or generations[column] == _MOST_GENERATIONS:
            continue
        for shift, sign in product(range(_MOST_SHIFT + 1), (1, -1)):
            rest = matrix - sign * (matrix[:, [column]] << shift)
            linked = digit_counts(rest).sum(axis=0) + _LINK_TERMS
            for child in np.flatnonzero(pending & (linked < costs)).tolist():
                costs[child], generations[child] = linked[child], generations[column] + 1
                result.rest[:, child] = rest[:, child]
                result.parents[child] = Term(column, shift, sign)
    return result
