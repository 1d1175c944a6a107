"""Each pass's weights in the weight memory: as their terms, or as indices into codebooks."""

from collections.abc import Sequence

import numpy as np

from hwgen.arrays import Ints
from hwgen.network import Linear, WeightLimits, weight_limits
from hwgen.rtl.engines.folded.codes import BinaryCodes, Codes, ShiftCodes
from hwgen.rtl.engines.folded.schedule import Task


class TermStorage:
    """A row of weights takes a word for each term. ``bits`` is one PE's share of a word.

    For each task, ``terms`` are the cycles that a non-zero input takes, and ``words`` those that a
    row of weights takes.
    """

    def __init__(self, tasks: Sequence[Task], *, multiply: bool, reload: bool) -> None:
        limits = [_limits(task) if reload else None for task in tasks]
        peaks = [np.array([-limit.peak, limit.peak]) for limit in limits if limit]
        tensors = [task.work.weights for task in tasks] + peaks
        self.codes: Codes = (BinaryCodes if multiply else ShiftCodes).fitting(tensors)
        self.terms = [
            limit.terms if limit and not multiply else self.codes.terms(task.work.weights)
            for task, limit in zip(tasks, limits, strict=True)
        ]
        self.words, self.bits = self.terms, self.codes.bits

    def encode(self, task: int, weights: Ints) -> Ints:
        """Zero codes follow a row's last term."""
        rows = self.codes.encode(weights).reshape(len(weights), -1, weights.shape[1])
        padded = np.pad(rows, ((0, 0), (0, self.terms[task] - rows.shape[1]), (0, 0)))
        return padded.reshape(-1, weights.shape[1])

    def largest(self, task: int) -> int:
        """The size of the largest weight that a task's words can spell."""
        if isinstance(self.codes, BinaryCodes):
            return 1 << self.codes.bits - 1
        return self.terms[task] << self.codes.max_exponent


class CodebookStorage:
    """A weight is its sign above the index of its level, in one word however many terms it has.

    ``table`` turns an index into a term's code. It has a row for each term of each codebook, and a
    task's rows start at its entry of ``first_rows``.
    """

    def __init__(self, tasks: Sequence[Task]) -> None:
        self._codebooks = [_codebook(task) for task in tasks]
        levels = {codebook: np.array([codebook]) for codebook in self._codebooks}
        self.codes: Codes = ShiftCodes.fitting(list(levels.values()))
        self.terms = [self.codes.terms(levels[codebook]) for codebook in self._codebooks]
        self.words = [1] * len(tasks)
        self.bits = max((max(map(len, levels)) - 1).bit_length(), 1) + 1
        first_rows: dict[tuple[int, ...], int] = {}
        rows: list[list[int]] = []
        for codebook, sizes in levels.items():
            first_rows[codebook] = len(rows)
            padded = np.pad(sizes, ((0, 0), (0, (1 << self.bits - 1) - len(codebook))))
            rows += self.codes.encode(padded).tolist()
        self.first_rows = [first_rows[codebook] for codebook in self._codebooks]
        self.table: list[int] = [code for row in rows for code in row]

    def encode(self, task: int, weights: Ints) -> Ints:
        indices = np.searchsorted(self._codebooks[task], np.abs(weights))
        return indices | (weights < 0).astype(np.int64) << self.bits - 1

    def largest(self, task: int) -> int:
        return self._codebooks[task][-1]


Storage = TermStorage | CodebookStorage


def choose_storage(tasks: Sequence[Task], *, multiply: bool, reload: bool) -> Storage:
    """One layer without levels would widen the index of all the others."""
    codebooks = [task.layer.levels for task in tasks if isinstance(task.layer, Linear)]
    if codebooks and all(codebooks) and not multiply:
        return CodebookStorage(tasks)
    return TermStorage(tasks, multiply=multiply, reload=reload)


def _limits(task: Task) -> WeightLimits | None:
    return weight_limits(task.layer, task.inputs[0]) if isinstance(task.layer, Linear) else None


def _codebook(task: Task) -> tuple[int, ...]:
    if isinstance(task.layer, Linear):
        return task.layer.levels
    return tuple(np.union1d([0, 1], task.work.weights).tolist())
