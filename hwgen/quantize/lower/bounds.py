"""Interval analysis: exact bounds on a layer's sums, over every combination of input codes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hwgen import golden
from hwgen.arrays import Ints
from hwgen.network import Add, Arithmetic, Format, Linear, Multiply, Pool
from hwgen.rules import Rules

Bounds = tuple[Ints, Ints]
# A rule takes the layer and the format of each input.
BOUNDS = Rules[Callable[..., Bounds]]("the bounds of sums", over=Arithmetic)


def sum_bounds(layer: Arithmetic, formats: Sequence[Format]) -> Bounds:
    """The least and the greatest sum of each channel. Some input reaches each of them.

    Every format holds 0, so these bound each partial sum that starts from the bias as well.
    """
    return BOUNDS[layer](layer, *formats)


def accumulator_bits(layer: Arithmetic, formats: Sequence[Format]) -> int:
    """The two's complement width that holds every sum."""
    least, most = sum_bounds(layer, formats)
    return max(~int(least.min()), int(most.max()), 0).bit_length() + 1


def reachable_format(layer: Arithmetic, formats: Sequence[Format]) -> Format:
    """The layer's format, less the bits that no input can bring into use."""
    if layer.activation is not None:
        return layer.format
    least, most = (golden.narrow(sums, layer) for sums in sum_bounds(layer, formats))
    return Format.holding(int(least.min()), max(int(most.max()), 1))


def _extremes(layer: Arithmetic, size: int, *formats: Format) -> Bounds:
    """The sums with every input at its least code, and at its greatest."""
    ends = [np.repeat([[format.low], [format.high]], size, axis=1) for format in formats]
    low, high = golden.layer_sums(layer, ends)
    return low, high


@BOUNDS(Pool, Add)
def _monotonic(layer: Pool | Add, *formats: Format) -> Bounds:
    size = math.prod(layer.window.input) if isinstance(layer, Pool) else 1
    low, high = _extremes(layer, size, *formats)
    return np.array([low.min()]), np.array([high.max()])


@BOUNDS(Linear)
def _linear(layer: Linear, format: Format) -> Bounds:
    rising = replace(layer, weights=np.maximum(layer.weights, 0))
    falling = replace(layer, weights=layer.weights - rising.weights, bias=0 * layer.bias)
    size = math.prod(layer.window.input)
    up, down = _extremes(rising, size, format), _extremes(falling, size, format)
    return (up[0] + down[1]).min(axis=(0, 1)), (up[1] + down[0]).max(axis=(0, 1))


@BOUNDS(Multiply)
def _product(layer: Multiply, first: Format, second: Format) -> Bounds:
    corners = np.outer([first.low, first.high], [second.low, second.high])
    return np.array([corners.min()]), np.array([corners.max()])
