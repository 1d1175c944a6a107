"""Early stopping, on rows that are held back from the training part."""

import math
from typing import NamedTuple

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.catalog.record import StoppingRecord
from hwgen.errors import InputError
from hwgen.graph import Graph

_WATCHED_SHARE = 0.1


class Fitted(NamedTuple):
    graph: Graph
    stopping: StoppingRecord | None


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


class EarlyStopping:
    """Keeps the weights of the least loss, until ``patience`` epochs pass without a lesser one."""

    def __init__(self, patience: int) -> None:
        self.record = StoppingRecord(
            patience=patience, best_epoch=0, last_epoch=0, stopped=False, loss=math.inf
        )
        self.best: dict[str, Floats] = {}

    def observe(self, epoch: int, loss: float, weights: dict[str, Floats]) -> None:
        record = self.record
        if loss < record["loss"] or not self.best:
            record["loss"], record["best_epoch"], self.best = loss, epoch, weights
        record["last_epoch"] = epoch
        record["stopped"] = epoch - record["best_epoch"] >= record["patience"]
