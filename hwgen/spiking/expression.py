"""A float tensor as a linear function of spike tensors, so that linear layers need no neurons."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from hwgen.arrays import Floats, Ints
from hwgen.graph.evaluate import tap_positions
from hwgen.window import Window


@dataclass(frozen=True, eq=False)
class Mix:
    """At each position, the source's channels times a matrix. With one position, all of it."""

    source: int
    matrix: sparse.csr_array


@dataclass(frozen=True, eq=False)
class Slide:
    """A convolution of the source. ``kernel`` has no groups."""

    source: int
    window: Window
    kernel: Floats


Term = Mix | Slide


@dataclass(frozen=True, eq=False)
class Expression:
    """The sum of the terms and of an offset for each channel."""

    positions: int
    terms: tuple[Term, ...]
    offset: Floats
    nonnegative: bool = False

    @classmethod
    def of(cls, source: int, positions: int, channels: int) -> "Expression":
        identity = Mix(source, sparse.eye_array(channels, format="csr"))
        return cls(positions, (identity,), np.zeros(channels), nonnegative=True)

    @property
    def channels(self) -> int:
        return len(self.offset)

    @property
    def slides(self) -> list[Slide]:
        return [term for term in self.terms if isinstance(term, Slide)]

    def mixed(self, matrix: Floats | sparse.sparray, offset: Floats | float = 0.0) -> "Expression":
        """``self @ matrix + offset``"""
        matrix = sparse.csr_array(matrix)
        terms: list[Term] = []
        for term in self.terms:
            if isinstance(term, Mix):
                terms.append(Mix(term.source, term.matrix @ matrix))
            else:
                kernel = term.kernel.reshape(-1, self.channels) @ matrix
                terms.append(replace(term, kernel=kernel.reshape(*term.kernel.shape[:3], -1)))
        stays = self.nonnegative and matrix.min() >= 0 and np.min(offset) >= 0
        return Expression(self.positions, tuple(terms), self.offset @ matrix + offset, bool(stays))

    def scaled(self, gain: Floats, offset: Floats | float = 0.0) -> "Expression":
        return self.mixed(sparse.diags_array(np.resize(gain, self.channels)), offset)

    def flattened(self) -> "Expression":
        if self.positions == 1:
            return self
        terms = tuple(Mix(term.source, _unrolled(term, self.positions)) for term in self.terms)
        return Expression(1, terms, np.tile(self.offset, self.positions), self.nonnegative)

    def placed(self, places: Ints, channels: int) -> "Expression":
        """Channel ``i`` becomes channel ``places[i]`` of that many."""
        entries = (np.ones(len(places)), (np.arange(len(places)), places))
        return self.mixed(sparse.csr_array(entries, shape=(len(places), channels)))

    def can_slide(self, window: Window) -> bool:
        return all(_chained(term.window, window) is not None for term in self.slides)

    def slid(self, window: Window, kernel: Floats) -> "Expression":
        """Its convolution. Under a padded window the offset must be zero."""
        terms = tuple(_slid(term, window, kernel) for term in self.terms)
        offset = self.offset @ kernel.sum(axis=(0, 1))
        stays = self.nonnegative and bool(kernel.min() >= 0)
        return Expression(window.positions, terms, offset, stays)


def total(parts: Iterable[Expression]) -> Expression:
    first, *others = parts = list(parts)
    terms = tuple(term for part in parts for term in part.terms)
    offset = sum((part.offset for part in others), first.offset)
    return Expression(first.positions, terms, offset, all(part.nonnegative for part in parts))


def ungrouped(weights: Floats, groups: int) -> Floats:
    """A grouped kernel, with zeros between the groups."""
    if groups == 1:
        return weights
    fan_in, fan_out = weights.shape[2], weights.shape[3] // groups
    return np.tile(weights, (1, 1, groups, 1)) * np.kron(np.eye(groups), np.ones((fan_in, fan_out)))


def grouped(kernel: Floats) -> tuple[Floats, int]:
    """The kernel in as many groups as its zeros allow, and their number."""
    inputs, outputs = kernel.shape[2:]
    rows, columns = np.nonzero(kernel.any(axis=(0, 1)))
    for groups in range(np.gcd(inputs, outputs), 1, -1):
        if inputs % groups or outputs % groups:
            continue
        if np.array_equal(rows // (inputs // groups), columns // (outputs // groups)):
            return kernel.reshape(*kernel.shape[:2], groups, -1, outputs).sum(axis=2), groups
    return kernel, 1


def _unrolled(term: Term, positions: int) -> sparse.csr_array:
    if isinstance(term, Mix):
        return sparse.kron(sparse.eye_array(positions), term.matrix, format="csr")
    window, (inputs, outputs) = term.window, term.kernel.shape[2:]
    kernel = term.kernel.reshape(window.taps, inputs, outputs)
    tap, row, column = np.nonzero(kernel)
    read = tap_positions(window)[:, tap]
    columns = np.arange(positions)[:, np.newaxis] * outputs + column
    values, inside = np.broadcast_to(kernel[tap, row, column], read.shape), read >= 0
    entries = (values[inside], ((read * inputs + row)[inside], columns[inside]))
    return sparse.csr_array(entries, shape=(int(np.prod(window.input)), positions * outputs))


def _chained(first: Window, second: Window) -> Window | None:
    """One window that does the work of both, if there is one."""
    if second.input[:2] != first.output:
        return None
    kernel, stride, before = [], [], []
    for a in (0, 1):
        inner = (first.kernel[a] - 1) * first.dilation[a]
        outer = (second.kernel[a] - 1) * second.dilation[a]
        last = (second.output[a] - 1) * second.stride[a] + outer - second.before[a]
        # The second's padding must lie where the first would read nothing but padding.
        if second.before[a] > 0 and inner - first.stride[a] - first.before[a] >= 0:
            return None
        beyond = first.output[a] * first.stride[a] - first.before[a]
        if last >= first.output[a] and beyond < first.input[a]:
            return None
        kernel.append(outer * first.stride[a] + inner + 1)
        stride.append(first.stride[a] * second.stride[a])
        before.append(second.before[a] * first.stride[a] + first.before[a])
    return Window(
        first.input,
        second.output,
        kernel=(kernel[0], kernel[1]),
        stride=(stride[0], stride[1]),
        before=(before[0], before[1]),
    )


def _slid(term: Term, window: Window, kernel: Floats) -> Slide:
    if isinstance(term, Mix):
        reading = replace(window, input=(*window.input[:2], term.matrix.shape[0]))
        return Slide(term.source, reading, term.matrix.toarray() @ kernel)
    first, both = term.window, _chained(term.window, window)
    assert both is not None
    merged = np.zeros((*both.kernel, first.channels, kernel.shape[3]))
    for tap in np.ndindex(*window.kernel):
        rows, columns = (
            tap[a] * window.dilation[a] * first.stride[a]
            + np.arange(first.kernel[a]) * first.dilation[a]
            for a in (0, 1)
        )
        merged[np.ix_(rows, columns)] += term.kernel @ kernel[tap]
    return Slide(term.source, both, merged)
