"""The codebook of each layer under ``log:N``.

Every distinct codebook is a table in every PE, so a layer takes an earlier one where that will do.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats
from hwgen.quantize.analysis.coding import power_of_two_above
from hwgen.quantize.lower.linear import Problem, fit_units, gain_error
from hwgen.quantize.rounding.exact import whole_sizes
from hwgen.quantize.schemes import Codebook, Log

# How much more squared error an earlier codebook may leave than the best one.
_WORTH_A_TABLE = 1.1
_WEIGHTS_TO_TRY = 8192
_GAIN_TOP = 256
_LLOYD_ROUNDS = 8


class Codebooks:
    """Chooses the codebooks of one network's layers, in their order."""

    def __init__(self, log: Log, graph: g.Graph) -> None:
        self._log = log
        self._used: list[Codebook] = []
        self._unit = 0.0
        kernels = [node.weights for node, _ in graph.linears() if node.weights.any()]
        if log.shared and kernels:
            peak = max(float(np.abs(kernel).max()) for kernel in kernels)
            book = min(log.books(), key=lambda book: _relative_error(kernels, book, peak))
            self._used, self._unit = [book], peak / book.top

    def fitted(self, problem: Problem, like: Codebook | None = None) -> Codebook:
        """The span that leaves the least error. ``like`` is that of the cell's other gates."""
        if self._unit:
            # As in the paper, a layer of small weights gets only the network's lower levels.
            book, peak = self._used[0], np.abs(problem.node.weights).max(keepdims=True)
            reach = int(book.nearest(peak / self._unit).item())
            return replace(book, reach=max(reach, book.levels[1]))
        if like is not None:
            return like
        errors = {book: _error(problem, book) for book in self._log.books()}
        best = min(errors, key=errors.__getitem__)
        earlier = min(self._used, key=lambda book: errors.get(book, np.inf), default=best)
        suits = errors.get(earlier, np.inf) <= _WORTH_A_TABLE * errors[best]
        return self._use(earlier if suits else best)

    def kept(self, problem: Problem) -> Codebook:
        """A codebook that holds the trained weights, times some power of two."""
        sizes = whole_sizes(problem.node.weights)
        books = (book for book in (*self._used, *self._log.books()) if book.factor_for(sizes))
        return self._use(next(books, self._log.book_of(sizes)))

    def gain(self, problem: Problem) -> Codebook:
        """A layer of one weight a channel needs only mantissas, as each channel has a shift."""
        books = [*self._used, *self._log.books()[:1], self._mantissas(problem.weights)]
        return self._use(min(books, key=lambda book: max(gain_error(problem, book), 1)))

    def _mantissas(self, gains: Floats) -> Codebook:
        """Lloyd-Max levels for the gains' mantissas."""
        sizes = np.abs(gains[gains != 0]) if gains.any() else np.ones(1)
        sizes = sizes / power_of_two_above(sizes) * _GAIN_TOP
        levels, count = np.unique(self._log.nearest(sizes)), (1 << self._log.bits) - 1
        if len(levels) > count:
            levels = np.quantile(sizes, (np.arange(count) + 0.5) / count)
            for _ in range(_LLOYD_ROUNDS):
                owners = np.abs(sizes[:, None] - levels).argmin(axis=1)
                levels = np.array([sizes[owners == owner].mean() for owner in np.unique(owners)])
        return self._log.book_of(self._log.nearest(levels))

    def _use(self, book: Codebook) -> Codebook:
        if book not in self._used:
            self._used.append(book)
        return book


def _error(problem: Problem, book: Codebook) -> float:
    """The squared error of rounding to nearest, weighted by input variance, on some channels."""
    assert problem.moments is not None
    variance, weights = problem.moments.variance, problem.weights
    some = slice(None, None, -(-weights.size // _WEIGHTS_TO_TRY))
    units, weights = fit_units(problem, weights, variance, book, some), weights[..., some]
    return float((variance * (weights - units * book.nearest(weights / units)) ** 2).sum())


def _relative_error(kernels: Sequence[Floats], book: Codebook, peak: float) -> float:
    unit = peak / book.top
    return sum(
        float(np.sum((kernel - unit * book.nearest(kernel / unit)) ** 2) / np.sum(kernel**2))
        for kernel in kernels
    )
