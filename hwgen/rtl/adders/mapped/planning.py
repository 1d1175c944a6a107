"""Tries several graphs for a matrix, and keeps the best. A larger matrix gets fewer tries."""

from collections.abc import Iterator, Sequence

import numpy as np

from hwgen.arrays import Ints
from hwgen.rtl.adders.mapped.columns import Derived, derive_columns, underived
from hwgen.rtl.adders.mapped.heap import Style
from hwgen.rtl.adders.mapped.patterns import Ranking, find_shared
from hwgen.rtl.adders.mapped.words import Plan, Range, Sum, lay_out
from hwgen.rtl.datapath import shape_of
from hwgen.rtl.digits import digit_counts
from hwgen.targets.carry_chains import CarryChain

# Tries times terms. Effort follows the size and never the clock, so every run gives the same graph.
_WORK = 8_000
_MOST_TRIES = 12
_MOST_RESTYLED_TERMS = 20_000
# A level of adders costs time, and often registers. It has to save this share of the LUTs.
_LEVEL_SHARE = 0.04
_LEAST_DERIVED_SAVING = 0.05


def exact_sums(matrix: Ints, offsets: Sequence[int], inputs: Sequence[Range]) -> list[Sum]:
    ends = np.array(inputs, np.int64).reshape(-1, 2).T[:, :, None] * matrix
    lows, highs = ends.min(axis=0).sum(axis=0).tolist(), ends.max(axis=0).sum(axis=0).tolist()
    return [
        Sum(offset, (offset + low, offset + high))
        for offset, low, high in zip(offsets, lows, highs, strict=True)
    ]


def plan_matrix(
    matrix: Ints,
    inputs: Sequence[Range],
    sums: Sequence[Sum],
    fabric: CarryChain,
    effort: float = 1,
) -> Plan:
    """``effort`` scales the number of tries. At 0 there is one."""
    terms = int(digit_counts(matrix).sum())
    tries = max(1, int(effort * min(_WORK / max(terms, 1), _MOST_TRIES)))
    bits = [shape_of(*ends).width for ends in inputs]
    styles = [Style(1, fabric.operands, False), Style(0.95, 1, False), Style(1.1, 1, True)]
    best = None
    for derived, ranking in _choices(matrix, tries):
        shared = find_shared(derived.rest, bits, fabric, ranking)
        plan = lay_out(fabric, inputs, sums, derived, shared, styles[:1])
        if best is None or _cost(plan) < _cost(best[0]):
            best = plan, derived, shared
    assert best is not None
    if not effort or terms > _MOST_RESTYLED_TERMS:
        return best[0]
    return min(best[0], lay_out(fabric, inputs, sums, best[1], best[2], styles), key=_cost)


def _cost(plan: Plan) -> float:
    return plan.graph.luts * (1 + _LEVEL_SHARE * plan.levels)


def _choices(matrix: Ints, tries: int) -> Iterator[tuple[Derived, Ranking]]:
    plain, derived = underived(matrix), derive_columns(matrix, _LEAST_DERIVED_SAVING)
    splits = [plain, derived] if derived.parents else [plain]
    if digit_counts(derived.rest).sum() < 0.75 * digit_counts(matrix).sum():
        splits.reverse()
    for attempt in range(tries):
        turn, split = divmod(attempt, len(splits))
        yield splits[split], Ranking(not turn % 2, imbalance=0.05, cutoff=0.9, seed=turn // 2)
