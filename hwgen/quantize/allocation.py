"""The cheapest options whose noise stays within a budget."""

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
    offers = [_best_upgrade(knob, 0) for knob in knobs]
    noise = total_noise(knobs, picks)
    while knobs and noise > budget:
        index = max(range(len(knobs)), key=lambda index: offers[index][0])
        if offers[index][0] <= 0:
            return picks
        picks[index] = offers[index][1]
        offers[index] = _best_upgrade(knobs[index], picks[index])
        noise = total_noise(knobs, picks)
    for index in sorted(range(len(knobs)), key=lambda index: -knobs[index].costs[picks[index]]):
        noises = knobs[index].noises
        spare = max(budget - noise, 0)
        cheapest = int(np.argmax(noises <= noises[picks[index]] + spare))
        noise += noises[cheapest] - noises[picks[index]]
        picks[index] = cheapest
    return picks


def total_noise(knobs: Sequence[Knob], picks: Sequence[int]) -> float:
    return sum(float(knob.noises[pick]) for knob, pick in zip(knobs, picks, strict=True))


def total_cost(knobs: Sequence[Knob], picks: Sequence[int]) -> float:
    return sum(float(knob.costs[pick]) for knob, pick in zip(knobs, picks, strict=True))


def _best_upgrade(knob: Knob, pick: int) -> tuple[float, int]:
    """The most noise removed for each unit of cost, and the option that does it."""
    return max(
        (
            ((knob.noises[pick] - knob.noises[k]) / (knob.costs[k] - knob.costs[pick]), k)
            for k in range(pick + 1, len(knob.costs))
        ),
        default=(0.0, pick),
    )
