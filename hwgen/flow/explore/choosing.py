"""Which points are worth building, and which one meets the user's limits."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hwgen.errors import InputError
from hwgen.flow.explore.space import ENGINES, Point
from hwgen.flow.explore.tasks import Result
from hwgen.flow.options import check_number

COSTS = ("luts", "energy_nj", "latency_cycles")
# Accuracies within this many percentage points of the best count as about as good.
_NEAR_BEST = 1.0
# An estimate may be this many times the real figure, so a point that far over may still qualify.
_MARGINS = {"luts": 1.25, "energy_nj": 1.5}
# In finding the closest miss, a percentage point of accuracy weighs as much as 10% of a limit.
_POINT_WEIGHT = 0.1


@dataclass(eq=False)
class Entry:
    """A point, and what is known of it. ``built`` is None unless a build was tried."""

    number: int
    point: Point
    estimate: Result
    built: Result | None = None

    @property
    def error(self) -> str | None:
        return self.estimate.get("error") or (self.built or {}).get("error")

    @property
    def measured(self) -> bool:
        return self.built is not None and not self.error

    @property
    def usable(self) -> bool:
        return not self.error and (self.measured or self.estimate["fits"])

    @property
    def accuracy(self) -> float:
        return float(self.estimate["accuracy"])

    def cost(self, name: str) -> float:
        """Measured where there is a measurement."""
        return (self.built if self.built and self.measured else self.estimate)[name]


@dataclass(frozen=True, kw_only=True)
class Limits:
    min_accuracy: float | None = None
    max_luts: float | None = None
    max_energy: float | None = None

    def __post_init__(self) -> None:
        check_number("--min-accuracy", self.min_accuracy, 0, 100)
        if self.min_accuracy is not None and 0 < self.min_accuracy <= 1:
            raise InputError(
                "--min-accuracy must be from 0 to 100, in percent. "
                f"Give {100 * self.min_accuracy:g}, not {self.min_accuracy:g}."
            )
        check_number("--max-luts", self.max_luts, 1, 1e9)
        check_number("--max-energy", self.max_energy, 1e-6, 1e15)

    def __bool__(self) -> bool:
        return self.min_accuracy is not None or bool(self.ceilings)

    @property
    def ceilings(self) -> dict[str, float]:
        given = {"luts": self.max_luts, "energy_nj": self.max_energy}
        return {name: limit for name, limit in given.items() if limit is not None}

    def shortfall(self, accuracy: float, costs: dict[str, float]) -> float:
        """Zero within all limits."""
        excess = sum(max(costs[name] / limit - 1, 0) for name, limit in self.ceilings.items())
        return excess + _POINT_WEIGHT * max((self.min_accuracy or 0) - accuracy, 0)

    def rank(self, accuracy: float, costs: dict[str, float]) -> tuple[float, ...]:
        """Lower is better: the least energy for the accuracy needed, or else the most accuracy."""
        energy, luts = costs["energy_nj"], costs["luts"]
        order = (-accuracy, energy) if self.min_accuracy is None else (energy, -accuracy)
        return self.shortfall(accuracy, costs), *order, luts


def pareto_front(entries: Sequence[Entry]) -> list[Entry]:
    """Those that no other equals or beats in accuracy and all costs, and beats in one."""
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
    """The likely pick, the ends of the front, each engine's best, and then the front's gaps."""
    front = pareto_front(entries)
    if not front:
        return []
    # The cheapest designs are often those that no longer classify.
    front = [entry for entry in front if entry.accuracy > baseline] or front
    best = max(entry.accuracy for entry in front)
    good = [entry for entry in front if entry.accuracy >= best - _NEAR_BEST]
    usable = [entry for entry in entries if entry.usable]
    wanted = [min(usable, key=lambda e: limits.rank(e.accuracy, _costs(e)))] if limits else []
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
    measured = [entry for entry in entries if entry.measured]
    best = min(measured, key=lambda e: limits.rank(e.accuracy, _costs(e)), default=None)
    return best, best is not None and not limits.shortfall(best.accuracy, _costs(best))


def challengers(entries: Sequence[Entry], limits: Limits) -> list[Entry]:
    """Unbuilt points that may meet the limits and beat the pick, the likeliest first."""
    pick, qualifies = best_measured(entries, limits)
    bar = limits.rank(pick.accuracy, _costs(pick)) if pick and qualifies else (math.inf,)
    bias = {(engine, name): _bias(entries, engine, name) for engine in ENGINES for name in COSTS}
    found = []
    for entry in entries:
        if entry.usable and entry.built is None:
            likely = {name: entry.cost(name) * bias[entry.point.engine, name] for name in COSTS}
            hoped = {name: likely[name] / margin for name, margin in _MARGINS.items()}
            rank = limits.rank(entry.accuracy, likely)
            if not limits.shortfall(entry.accuracy, hoped) and (0, *rank[1:]) < bar:
                found.append((rank, entry.number, entry))
    return [entry for *_, entry in sorted(found)]


def _bias(entries: Sequence[Entry], engine: str, name: str) -> float:
    """Measured over estimated, on this model's built points."""
    built = [entry for entry in entries if entry.measured and entry.point.engine == engine]
    return statistics.median([entry.cost(name) / entry.estimate[name] for entry in built] or [1])


def _costs(entry: Entry) -> dict[str, float]:
    return {name: entry.cost(name) for name in COSTS}


def _distance(a: Entry, b: Entry) -> float:
    ratios = (math.log(max(a.cost(name), 1e-9) / max(b.cost(name), 1e-9)) for name in COSTS)
    return math.hypot(_POINT_WEIGHT * (a.accuracy - b.accuracy), *ratios)
