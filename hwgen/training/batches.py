"""The batches that the trainer gets: which rows, their augmentation, and their targets."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats, Ints
from hwgen.datasets import Rows, on_disk
from hwgen.graph.evaluate import softmax

Augment = Callable[[Floats, np.random.Generator], Floats]
Sampler = Callable[[int], Ints]  # gives the next so many row numbers

STEPS_A_CALL = 100


@dataclass(frozen=True, kw_only=True)
class Batches:
    """``targets`` and the loss's ``weights`` have a row for each of ``x``. A member has a sampler.

    ``distillation`` is the ``teacher``'s share in the targets. ``encode`` turns the augmented
    inputs into what the network reads.
    """

    x: Rows
    targets: Floats
    weights: Floats
    samplers: Sequence[Sampler]
    batch: int
    epoch_rows: int
    rng: np.random.Generator
    augment: Augment | None = None
    teacher: g.Graph | None = None
    distillation: float = 0.0
    encode: Callable[[Floats], Floats] | None = None

    def steps_a_call(self) -> int:
        """As many as fit a fixed amount of memory."""
        size = self.encode(self.x[np.arange(1)]).size if self.encode else np.prod(self.x.shape[1:])
        return int(np.clip(on_disk.VALUES_A_BLOCK // (self.batch * size), 1, STEPS_A_CALL))

    def draw(self, steps: int, room: int) -> tuple[Ints, list[Floats]]:
        """Row numbers (room, members, batch), and the inputs, targets and weights that they index.

        Only the first ``steps`` count. Shapes depend on ``room`` alone, so XLA compiles once.
        """
        rows = np.stack([own(steps * self.batch).reshape(steps, -1) for own in self.samplers], 1)
        shape, tables = (room, *rows.shape[1:]), [self.x, self.targets, self.weights]
        unchanged = not (self.augment or self.teacher or self.encode)
        if unchanged and isinstance(self.x, np.ndarray) and len(self.x) <= math.prod(shape):
            return np.resize(rows, shape), list(map(_single, tables))
        x, targets, weights = (_single(own[rows.ravel()]) for own in tables)
        x = self.augment(x, self.rng) if self.augment else x
        if self.teacher:
            targets += self.distillation * (_taught(self.teacher, x, targets.shape[1]) - targets)
        drawn: list[np.ndarray] = [self.encode(x) if self.encode else x, targets, weights]
        if steps < room:
            drawn = [np.resize(own, (math.prod(shape), *own.shape[1:])) for own in drawn]
        return np.arange(len(drawn[0])).reshape(shape), list(map(_single, drawn))


def shuffled(rows: Ints, rng: np.random.Generator) -> Sampler:
    """Every row once in each pass, in a new order."""
    waiting = rows[:0]

    def draw(count: int) -> Ints:
        nonlocal waiting
        if (passes := math.ceil((count - len(waiting)) / len(rows))) > 0:
            waiting = np.concatenate([waiting, *(rng.permutation(rows) for _ in range(passes))])
        drawn, waiting = waiting[:count], waiting[count:]
        return drawn

    return draw


def balanced(rows: Ints, y: Ints, rng: np.random.Generator) -> Sampler:
    """The classes in turn, which oversamples the rare ones."""
    classes = [shuffled(rows[y[rows] == label], rng) for label in np.unique(y[rows])]

    def draw(count: int) -> Ints:
        each, order = math.ceil(count / len(classes)), rng.permutation(len(classes))
        return np.stack([classes[own](each) for own in order], axis=1).ravel()[:count]

    return draw


def class_weights(y: Ints, classes: int, exponent: float, chances: Floats | None = None) -> Floats:
    """Each class's share of the rows ``y`` to the power of minus ``exponent``, with a mean of 1."""
    shares = np.bincount(y, chances, classes) / (len(y) if chances is None else 1)
    weights = np.where(shares > 0, shares, 1) ** -exponent
    return np.asarray(weights / (weights @ shares))


def _single(values: object) -> np.ndarray:
    return np.asarray(values, np.float32)


def _taught(teacher: g.Graph, x: Floats, columns: int) -> Floats:
    scores = g.run(teacher, x)
    if teacher.probability and columns == 2:
        return np.hstack([1 - scores, scores])
    return scores if teacher.softmax or teacher.probability else softmax(scores)
