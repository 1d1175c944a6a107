"""Recognises weights that quantisation-aware training left on a grid, and that need no rounding."""

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats
from hwgen.quantize.analysis.coding import to_groups
from hwgen.quantize.schemes import Fixed, Log, Scheme, Shift
from hwgen.quantize.schemes.shift import WIDE_EXPONENT

# What `auto` recognises, the cheapest first.
_TRAINED_GRIDS = (Shift.of(1), Shift.of(2), Shift.of(3), Fixed(8))


def exact_units(weights: Floats) -> Floats:
    """The greatest power of two that divides each channel's weights, or 0 if they are all 0."""
    mantissa, exponent = np.frexp(np.abs(weights))
    whole = np.ldexp(mantissa, 53).astype(np.int64)
    lowest = np.ldexp((whole & -whole).astype(np.float64), exponent - 53)
    units = np.where(weights == 0, np.inf, lowest).min(axis=1, keepdims=True)
    return np.where(np.isinf(units), 0, units)


def whole_sizes(weights: Floats) -> Floats:
    """The distinct sizes above zero, over the greatest power of two that divides them all."""
    sizes = np.unique(np.abs(weights[weights != 0]))
    with np.errstate(over="ignore"):
        return sizes / exact_units(sizes[np.newaxis]).item() if len(sizes) else sizes


def exact_scheme(graph: g.Graph, scheme: Scheme | None) -> Scheme | None:
    """``scheme``, or for None the cheapest one, if it holds every weight of the graph exactly."""
    kernels = [to_groups(node.weights, node.groups) for node, _ in graph.linears()]
    if not kernels or not all(np.isfinite(kernel).all() for kernel in kernels):
        return None
    if isinstance(scheme, Log):
        books = map(whole_sizes, kernels)
        fits = all(len(b) < 1 << scheme.bits and (scheme.nearest(b) == b).all() for b in books)
        return scheme if fits and not scheme.shared else None
    for candidate in _TRAINED_GRIDS if scheme is None else (scheme,):
        # Wider exponents are a small price for weights that stay as they were trained.
        grid = Shift(candidate.terms, WIDE_EXPONENT) if isinstance(candidate, Shift) else candidate
        if all(_lies_on(kernel, grid) for kernel in kernels):
            return grid
    return None


def _lies_on(weights: Floats, scheme: Scheme) -> bool:
    units = exact_units(weights)
    with np.errstate(over="ignore"):
        whole = weights / np.where(units == 0, 1, units)
    return np.array_equal(scheme.nearest(whole), whole)
