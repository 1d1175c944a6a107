"""Which designs are compared."""

from itertools import product
from typing import NamedTuple

from comparison.cases import JET, KINDS, Case
from comparison.peer import OPTIONS

TARGETS = {"ecp5": "ECP5", "ice40": "iCE40", "artix7": "Artix-7"}
POWERS, FOUR, EIGHT = KINDS


class Row(NamedTuple):
    """hwgen meets the best of the peer's ``options``."""

    case: Case
    target: str
    options: tuple[str, ...] = ("two-input", "three-input")
    stages: int = 0


class Grid(NamedTuple):
    area: list[Row]
    routed: list[Row]
    generated: list[Case]


_ALL = tuple(OPTIONS)
_SHALLOW = ("shallow", "shallowest")
_EVERY_CASE = [
    Case(kind, size, sparse)
    for size, sparse, kind in product((8, 16, 32, 64), (False, True), KINDS)
]

FULL = Grid(
    area=[Row(case, target, _ALL) for target in TARGETS for case in (*_EVERY_CASE, JET)],
    routed=[
        Row(case, "ecp5", _ALL, stages)
        for case, stages in product(_EVERY_CASE, (1, 2, 4))
        if case.size <= 16
    ],
    generated=_EVERY_CASE,
)

# Yosys spends minutes on each large design of the peer, so this grid thins out as they grow.
PUBLISHED = Grid(
    area=[
        *(Row(Case(kind, 8), target) for kind in KINDS for target in TARGETS),
        *(Row(Case(POWERS, 16), target) for target in TARGETS),
        Row(Case(FOUR, 16), "artix7"),
        *(Row(Case(EIGHT, 16), target) for target in TARGETS),
        *(Row(Case(kind, 16, sparse=True), "artix7") for kind in KINDS),
        Row(Case(EIGHT, 32, sparse=True), "artix7"),
        Row(JET, "artix7"),
    ],
    routed=[
        Row(Case(kind, size), "ecp5", _SHALLOW, stages)
        for size, stages in ((8, 1), (8, 2), (16, 2))
        for kind in KINDS
    ],
    generated=[Case(POWERS, 16), Case(EIGHT, 16), Case(POWERS, 64), Case(EIGHT, 64)],
)
