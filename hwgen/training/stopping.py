"""Early stopping, on rows that are held back from the training part."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hwgen.arrays import Ints
from hwgen.errors import InputError

_WATCHED_SHARE = 0.1


def hold_back(rows: Ints, groups: Ints, y: Ints, seed: int) -> tuple[Ints, Ints]:
    """The rows to fit, and a tenth of the groups to watch. No class loses its last group."""
    names, member_of = np.unique(groups[rows], return_inverse=True)
    holds = np.zeros((len(names), y.max() + 1), int)
    holds[member_of, y[rows]] = 1
    left, wanted, watched = holds.sum(axis=0), math.ceil(_WATCHED_SHARE * len(names)), []
    for group in np.random.default_rng([seed, 2]).permutation(len(names)):
        if (left[holds[group] > 0] > 1).all():
            left -= holds[group]
            watched.append(group)
            if len(watched) == wanted:
                break
    if not watched:
        raise InputError("The training part is too small to hold any of it back. Use --patience 0.")
    held = np.isin(member_of, watched)
    return rows[~held], rows[held]


class Patience:
    """Keeps the weights of the least loss, until ``epochs`` pass without a lesser one."""

    def __init__(self, epochs: int) -> None:
        self._epochs, self._least = epochs, math.inf
        self._best_epoch = self._epoch = 0.0
        self.best: Any = None

    @property
    def exhausted(self) -> bool:
        return int(self._epoch) - int(self._best_epoch) >= self._epochs

    def observe(self, epoch: float, loss: float, weights: Callable[[], Any]) -> None:
        self._epoch = epoch
        if loss < self._least or self.best is None:
            self._least, self._best_epoch, self.best = loss, epoch, weights()

    def record(self) -> dict[str, Any]:
        return {
            "patience": self._epochs,
            "best_epoch": int(self._best_epoch),
            "last_epoch": int(self._epoch),
            "stopped": self.exhausted,
            "loss": self._least,
        }
