"""The course of a training: free at first, then frozen to powers of two in stages.

This is incremental quantisation: after each stage the weights that are still free learn to make
up for those that were rounded, so the last stage has almost nothing to lose.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.catalog.recipe import Recipe, Schedule
from hwgen.errors import InputError
from hwgen.training.powers import PAPER_EXPONENTS, exponent_range, freeze_largest

# The share of the work that is done, and the latest loss.
OnStep = Callable[[float, float], None]

_FROZEN_SHARES = (0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 1.0)
_FREE_PART = 0.5  # of the steps
_STAGE_RATE = 0.3  # of the first stage's learning rate
_STEPS_A_CALL = 100


@dataclass(frozen=True, eq=False)
class Fitted:
    """Kernels and biases in turn, for inputs ``(x - offset) / spread``."""

    offset: Floats
    spread: Floats
    parameters: list[Floats]

    def scores(self, x: Floats) -> Floats:
        values = (x - self.offset) / self.spread
        for place in range(0, len(self.parameters), 2):
            values = (np.maximum(values, 0) if place else values) @ self.parameters[place]
            values = values + self.parameters[place + 1]
        return 0.5 + 0.5 * np.tanh(values[:, 0] / 2)


def fit(
    recipe: Recipe, copies: Sequence[Floats], y: Ints, subsets: Sequence[Ints], on_step: OnStep
) -> list[Fitted]:
    """One network for each subset of the rows: the best of its restarts, by its own rows.

    ``copies`` holds the real inputs, and then their augmented versions, with NaN where one failed.
    """
    from hwgen.training.ensemble import Ensemble

    schedule, real = recipe.training, copies[0]
    offset, spread = _scaling(real, recipe.network.scaling)
    stacked = np.concatenate([np.where(np.isnan(copy), real, copy) for copy in copies])
    x, labels = ((stacked - offset) / spread).astype(np.float32), np.tile(y, len(copies))
    rng = np.random.default_rng(recipe.seed)
    pools = [(rows + len(y) * np.arange(len(copies))[:, None]).ravel() for rows in subsets]
    feeds = [
        _batches(pool, schedule.batch, rng) for pool in pools for _ in range(schedule.restarts)
    ]
    ensemble = Ensemble((x.shape[1], *recipe.network.hidden, 1), len(feeds), schedule, rng)
    freezer = _Freezer(schedule)

    stages = _stages(schedule, math.ceil(schedule.epochs * len(pools[0]) / schedule.batch))
    done, total = 0, sum(len(calls) for _, calls in stages)
    for share, calls in stages:
        freezer.freeze(ensemble.parameters, ensemble.frozen, share)
        for rates in calls:
            loss = ensemble.fit(x, labels, np.stack([next(feed) for feed in feeds], 1), rates)
            if not math.isfinite(loss):
                raise InputError("Training diverged. Lower the recipe's learning_rate.")
            done += 1
            on_step(done / total, loss)

    members = [Fitted(offset, spread, ensemble.member(index)) for index in range(len(feeds))]
    return [
        min(
            members[place * schedule.restarts :][: schedule.restarts],
            key=lambda member: np.mean((member.scores(real[rows]) - y[rows]) ** 2),
        )
        for place, rows in enumerate(subsets)
    ]


def _scaling(x: Floats, kind: str) -> tuple[Floats, Floats]:
    offset, spread = (x.min(0), np.ptp(x, 0)) if kind == "min-max" else (x.mean(0), x.std(0))
    return offset, np.where(spread > 1e-6, spread, 1.0)


def _stages(schedule: Schedule, steps: int) -> list[tuple[float, Floats]]:
    """Each stage's frozen share, and its learning rates as (calls, steps a call)."""
    later = (1 - _FREE_PART) / len(_FROZEN_SHARES)
    plan = [(0.0, _FREE_PART, 1.0), *((share, later, _STAGE_RATE) for share in _FROZEN_SHARES)]
    stages = []
    for share, part, height in plan:
        count = math.ceil(steps * part / _STEPS_A_CALL) * _STEPS_A_CALL
        curve = height * (1 + np.cos(np.pi * np.arange(count) / count)) / 2
        rates = schedule.learning_rate * (curve if schedule.cosine_decay else np.ones(count))
        stages.append((share, rates.reshape(-1, _STEPS_A_CALL)))
    return stages


def _batches(pool: Ints, batch: int, rng: np.random.Generator) -> Iterator[Ints]:
    """The rows for one call after another, shuffled anew for each pass."""
    waiting, wanted = pool[:0], _STEPS_A_CALL * batch
    while True:
        if (passes := math.ceil((wanted - len(waiting)) / len(pool))) > 0:
            waiting = np.concatenate([waiting, *(rng.permutation(pool) for _ in range(passes))])
        yield waiting[:wanted].reshape(_STEPS_A_CALL, batch)
        waiting = waiting[wanted:]


class _Freezer:
    """Keeps each layer's exponents as its first stage chose them."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._exponents: dict[tuple[int, int], tuple[int, int]] = {}

    def freeze(self, parameters: list[Floats], frozen: list[np.ndarray], share: float) -> None:
        if not share or self._schedule.constraint == "none":
            return
        limits = PAPER_EXPONENTS if self._schedule.constraint == "paper" else None
        for place, members in enumerate(parameters):
            for member, values in enumerate(members):
                if place % 2 == 0:
                    chosen = exponent_range(values, self._schedule.exponents, limits)
                    exponents = self._exponents.setdefault((place, member), chosen)
                elif limits:
                    exponents = limits
                else:
                    continue
                members[member], frozen[place][member] = freeze_largest(
                    values, frozen[place][member], share, exponents
                )
