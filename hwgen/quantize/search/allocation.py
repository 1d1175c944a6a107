"""A greedy solver for the multiple-choice knapsack: the cheapest options within a noise budget."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Floats


@dataclass(frozen=True, eq=False)
class Options:
    """One layer's schemes or widths, in order of rising cost."""

    costs: Floats
    noises: Floats

    def __getitem__(self, some: slice | list[int]) -> "Options":
        return Options(self.costs[some], self.noises[some])


def allocate(options: Sequence[Options], budget: float) -> tuple[list[int], float, float]:
    """Upgrades the layer with the best ratio of noise removed to cost added, until the budget is
    met. Then downgrades the costliest layers as far as the budget allows. Gives cost and noise too.
    """
    picks = [0] * len(options)
    upgrades = [(*_best_upgrade(own, 0), index) for index, own in enumerate(options)]
    heapq.heapify(upgrades)
    noises = np.array([own.noises[0] for own in options])
    while upgrades and noises.sum() > budget and upgrades[0][0] < 0:
        _, pick, index = upgrades[0]
        picks[index], noises[index] = pick, options[index].noises[pick]
        heapq.heapreplace(upgrades, (*_best_upgrade(options[index], pick), index))
    spare = max(budget - noises.sum(), 0)
    for index in sorted(range(len(options)), key=lambda index: -options[index].costs[picks[index]]):
        extra = options[index].noises - noises[index]
        picks[index] = int(np.argmax(extra <= spare))
        spare -= extra[picks[index]]
    chosen = [(own.costs[k], own.noises[k]) for own, k in zip(options, picks, strict=True)]
    return picks, sum(cost for cost, _ in chosen), sum(noise for _, noise in chosen)


def _best_upgrade(own: Options, pick: int) -> tuple[float, int]:
    """The steepest change in noise for each unit of cost, and the option that gives it."""
    costs, noises = own.costs, own.noises
    later = range(pick + 1, len(costs))
    slopes = (((noises[k] - noises[pick]) / (costs[k] - costs[pick]), k) for k in later)
    return min(slopes, default=(0.0, pick))
