"""Which points are worth building, and which one meets the user's limits."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hwgen.commands.explore.options import Limits
from hwgen.commands.explore.space import Point
from hwgen.commands.explore.tasks import Result
from hwgen.report.schema import Cost
from hwgen.rtl.engines import ENGINES

COSTS: tuple[Cost, ...] = ("luts", "energy_nj", "latency_cycles")
# Accuracies within this many percentage points of the best count as about as good.
_NEAR_BEST = 1.0
# An estimate may be this many times the real figure, so a point that far over may still qualify.
_MARGINS = {"luts": 1.25, "energy_nj": 1.5}
# In finding the closest miss, a percentage point of accuracy weighs as much as 10% of a limit.
_POINT_WEIGHT = 0.1


@dataclass(eq=False)
class Entry:
    """A point, and what is known of it. ``built`` is None unless a build was tried.

    ``correction`` has the factors from its engine's estimates to that engine's measurements.
    """

    number: int
    point: Point
    estimate: Result
    built: Result | None = None
    correction: dict[Cost, float] | None = None

    @property
    def error(self) -> str | None:
        return self.estimate.get("error") or (self.built or Result()).get("error")

    @property
    def measured(self) -> bool:
        return self.built is not None and not self.error

    @property
    def usable(self) -> bool:
        return not self.error and (self.measured or self.estimate["fits"])

    @property
    def accuracy(self) -> float:
        return float(self.estimate["accuracy"])

    def cost(self, name: Cost) -> float:
        """Measured where there is a measurement, and else corrected where its engine has one."""
        if self.built and self.measured:
            return self.built[name]
        cost = self.estimate[name] * (self.correction[name] if self.correction else 1)
        return round(cost) if name == "luts" else cost

    def shortfall(self, limits: Limits, *, hopeful: bool = False) -> float:
        """How far it misses the limits, or zero. ``hopeful`` allows for an estimate's error."""
        excess = sum(
            max(self.cost(name) / (_MARGINS[name] if hopeful else 1) / limit - 1, 0)
            for name, limit in limits.ceilings.items()
        )
        gaps = (max(floor - (self.estimate[name] or 0), 0) for name, floor in limits.floors.items())
        return excess + _POINT_WEIGHT * sum(gaps)

    def rank(self, limits: Limits) -> tuple[float, ...]:
        """Lower is better: the least energy for the quality needed, or else the most accuracy."""
        energy, accuracy = self.cost("energy_nj"), self.accuracy
        order = (energy, -accuracy) if limits.floors else (-accuracy, energy)
        return self.shortfall(limits), *order, self.cost("luts")


def correct_estimates(entries: Sequence[Entry]) -> None:
    """Scales each engine's estimates by the median ratio of measured to estimated cost."""
    for engine in ENGINES:
        own = [entry for entry in entries if entry.point.engine == engine]
        if built := [entry for entry in own if entry.measured]:
            correction = {
                name: statistics.median(entry.cost(name) / entry.estimate[name] for entry in built)
                for name in COSTS
            }
            for entry in own:
                entry.correction = correction


def pareto_front(entries: Sequence[Entry]) -> list[Entry]:
    """The usable points that no other dominates in accuracy and the three costs."""
    usable = [entry for entry in entries if entry.usable]
    table = np.array([[-entry.accuracy, *map(entry.cost, COSTS)] for entry in usable])
    return [
        entry
        for entry, row in zip(usable, table, strict=True)
        if not ((table <= row).all(axis=1) & (table < row).any(axis=1)).any()
    ]


def front_runners(
    entries: Sequence[Entry], limits: Limits, count: int, baseline: float
) -> list[Entry]:
    """The points to build: the likely pick, the Pareto front's extremes and each engine's best.

    Farthest-point sampling along the front adds the rest.
    """
    front = pareto_front(entries)
    if not front:
        return []
    # The cheapest designs are often those that no longer classify.
    front = [entry for entry in front if entry.accuracy > baseline] or front
    best = max(entry.accuracy for entry in front)
    good = [entry for entry in front if entry.accuracy >= best - _NEAR_BEST]
    usable = [entry for entry in entries if entry.usable]
    wanted = [min(usable, key=lambda e: e.rank(limits))] if limits else []
    wanted += [min(good, key=lambda e: (e.cost(name), -e.accuracy)) for name in COSTS[1::-1]]
    wanted.append(min(good, key=lambda e: (-e.accuracy, e.cost("energy_nj"))))
    for engine in ENGINES:
        own = [entry for entry in front if entry.point.engine == engine]
        if own and all(entry.point.engine != engine for entry in wanted):
            wanted.append(min(own, key=lambda e: (e not in good, e.cost("energy_nj"))))
    wanted.append(min(good, key=lambda e: e.cost("latency_cycles")))
    chosen = list(dict.fromkeys(wanted))[:count]
    while len(chosen) < count and (rest := [entry for entry in front if entry not in chosen]):
        chosen.append(max(rest, key=lambda e: min(_distance(e, other) for other in chosen)))
    return chosen


def best_measured(entries: Sequence[Entry], limits: Limits) -> tuple[Entry | None, bool]:
    """The pick and True, or else the closest miss and False."""
    best = min(
        (entry for entry in entries if entry.measured), key=lambda e: e.rank(limits), default=None
    )
    return best, best is not None and not best.shortfall(limits)


def challengers(entries: Sequence[Entry], limits: Limits) -> list[Entry]:
    """Unbuilt points that may meet the limits and beat the pick, the likeliest first."""
    pick, qualifies = best_measured(entries, limits)
    bar = pick.rank(limits) if pick and qualifies else (math.inf,)
    unbuilt = (entry for entry in entries if entry.usable and entry.built is None)
    return [
        entry
        for entry in sorted(unbuilt, key=lambda e: e.rank(limits))
        if not entry.shortfall(limits, hopeful=True) and (0, *entry.rank(limits)[1:]) < bar
    ]


def _distance(a: Entry, b: Entry) -> float:
    ratios = (math.log(max(a.cost(name), 1e-9) / max(b.cost(name), 1e-9)) for name in COSTS)
    return math.hypot(_POINT_WEIGHT * (a.accuracy - b.accuracy), *ratios)
