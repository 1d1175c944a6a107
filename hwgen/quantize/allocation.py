"""The cheapest options whose noise stays within a budget."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Floats


@dataclass(frozen=True, eq=False)
class Knob:
    """Options in order of rising cost."""

    costs: Floats
    noises: Floats


def allocate(knobs: Sequence[Knob], budget: float) -> list[int]:
    """Buys whatever removes most noise for its cost, then hands back what isn't needed."""
    picks = [0] * len(knobs)
    offers = [(*_best_upgrade(knob, 0), index) for index, knob in enumerate(knobs)]
    heapq.heapify(offers)
    noises = np.array([knob.noises[0] for knob in knobs])
    while offers and noises.sum() > budget and offers[0][0] < 0:
        _, pick, index = offers[0]
        picks[index], noises[index] = pick, knobs[index].noises[pick]
        heapq.heapreplace(offers, (*_best_upgrade(knobs[index], pick), index))
    spare = max(budget - noises.sum(), 0)
    for index in sorted(range(len(knobs)), key=lambda index: -knobs[index].costs[picks[index]]):
        extra = knobs[index].noises - noises[index]
        picks[index] = int(np.argmax(extra <= spare))
        spare -= extra[picks[index]]
    return picks


def total_noise(knobs: Sequence[Knob], picks: Sequence[int]) -> float:
    return sum(float(knob.noises[pick]) for knob, pick in zip(knobs, picks, strict=True))


def total_cost(knobs: Sequence[Knob], picks: Sequence[int]) -> float:
    return sum(float(knob.costs[pick]) for knob, pick in zip(knobs, picks, strict=True))


def _best_upgrade(knob: Knob, pick: int) -> tuple[float, int]:
    """The steepest change in noise for each unit of cost, and the option that gives it."""
    return min(
        (
            ((knob.noises[k] - knob.noises[pick]) / (knob.costs[k] - knob.costs[pick]), k)
            for k in range(pick + 1, len(knob.costs))
        ),
        default=(0.0, pick),
    )
