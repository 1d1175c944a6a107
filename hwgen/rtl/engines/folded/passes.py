"""Lowers each layer to passes: loop nests that the one datapath can run.

A pass visits every output position. At each it works through *units*, and each unit sums its
taps into ``outputs`` accumulators at once. Adds, pools and copies are passes too, with weights
that are powers of two.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from hwgen import network as net
from hwgen.arrays import Ints
from hwgen.rtl.engines.walk.loops import Walk
from hwgen.rtl.engines.walk.taps import Taps
from hwgen.rules import Rules

_ONE = np.ones((1, 1), np.int64)


@dataclass(frozen=True, eq=False, kw_only=True)
class Pass:
    """``weights`` has a column for each PE, and ``taps.weight`` walks its rows.

    ``diagonal`` sends each input channel to its own PE. ``maximum`` reduces a unit's taps to
    their greatest first. ``product`` multiplies a unit's two taps, and leaves the PEs idle.
    """

    taps: Taps
    target: int
    target_stride: int
    weights: Ints
    first_channel: int = 0
    diagonal: bool = False
    maximum: bool = False
    product: bool = False

    @property
    def outputs(self) -> int:
        return int(self.weights.shape[1])

    @property
    def channels(self) -> int:
        return self.taps.units * self.outputs


class Place(NamedTuple):
    """The addresses and sizes of a layer's inputs, the address of its output, and the PEs."""

    sources: list[int]
    sizes: list[int]
    target: int
    pes: int


# The schedule loops over a Recurrent layer's cell, whose layers then come here.
PASSES: Rules[Callable[[Any, Place], Iterator[Pass]]] = Rules(
    "the folded engine", over=net.Layer, but=(net.SpikingLayer, net.Recurrent)
)


def lower(
    layer: net.Layer, target: int, addresses: Sequence[int], sizes: Sequence[int], pes: int
) -> list[Pass]:
    """``addresses`` and ``sizes`` are those of all tensors of the network, or of the cell."""
    sources, widths = ([values[k] for k in layer.inputs] for values in (addresses, sizes))
    return list(PASSES[layer](layer, Place(sources, widths, target, pes)))


def move(source: int, target: int, size: int) -> Pass:
    return _copy((1, 1, size), Walk(source, (0, 0, 1)), target, size)


def clear(defined: int, target: int, size: int) -> Pass:
    """Writes zeros, as 0 times the word at ``defined``, which must not be X in a simulator."""
    return replace(_copy((1, 1, size), Walk(defined, (0, 0, 0)), target, size), weights=0 * _ONE)


@PASSES(net.Linear)
def _linear(layer: net.Linear, place: Place) -> Iterator[Pass]:
    (source,), _, target, pes = place
    rows, columns, fan_in, channels = layer.weights.shape
    fan_out = channels // layer.groups
    diagonal = layer.groups > 1 and fan_in == fan_out == 1

    def part(first: int, units: int, outputs: int, unit_stride: int) -> Pass:
        """Output channels from ``first`` on, in ``units`` blocks of ``outputs``."""
        block = layer.weights[..., first : first + units * outputs].reshape(-1, units, outputs)
        taps = Taps.of_window(
            layer.window,
            source + first // fan_out * fan_in,
            units=units,
            unit_stride=unit_stride,
            depth=outputs if diagonal else fan_in,
        )
        strides = (rows * columns * fan_in, columns * fan_in, fan_in, 0 if diagonal else 1)
        return Pass(
            taps=replace(taps, weight=Walk(0, (0, 0, *strides))),
            target=target + first,
            target_stride=channels,
            weights=block.transpose(1, 0, 2).reshape(-1, outputs),
            first_channel=first,
            diagonal=diagonal,
        )

    if not diagonal and fan_out <= pes:
        yield part(0, layer.groups, fan_out, fan_in)
        return
    span = channels if diagonal else fan_out
    blocks, rest = divmod(span, pes)
    for first in range(0, channels, span):
        if blocks:
            yield part(first, blocks, pes, pes if diagonal else 0)
        if rest:
            yield part(first + blocks * pes, 1, rest, 0)


@PASSES(net.Pool)
def _pool(layer: net.Pool, place: Place) -> Iterator[Pass]:
    channels, maximum = layer.window.channels, layer.kind == "max"
    taps = Taps.of_window(layer.window, place.sources[0], units=channels, unit_stride=1)
    yield Pass(
        taps=taps, target=place.target, target_stride=channels, weights=_ONE, maximum=maximum
    )


@PASSES(net.Add)
def _add(layer: net.Add, place: Place) -> Iterator[Pass]:
    yield _elementwise(layer, place.sources, place.target, layer.align)


@PASSES(net.Multiply)
def _multiply(layer: net.Multiply, place: Place) -> Iterator[Pass]:
    yield replace(_elementwise(layer, place.sources, place.target, (0, 0)), product=True)


def _elementwise(
    layer: net.Layer, sources: Sequence[int], target: int, aligns: Sequence[int]
) -> Pass:
    taps = Taps(
        counts=(1, layer.size, 1, 1, len(sources), 1),
        source=Walk(sources[0], (0, 1, 0, 0, sources[-1] - sources[0], 0)),
        weight=Walk(0, (0, 0, 0, 0, 1, 0)),
    )
    weights = np.array([[1 << align] for align in aligns])
    return Pass(taps=taps, target=target, target_stride=1, weights=weights)


def _copy(counts: Sequence[int], source: Walk, target: int, target_stride: int) -> Pass:
    taps = Taps(counts=(*counts, 1, 1, 1), source=Walk(source.start, (*source.strides, 0, 0, 0)))
    return Pass(taps=taps, target=target, target_stride=target_stride, weights=_ONE)


@PASSES(net.Concatenate)
def _concatenate(layer: net.Concatenate, place: Place) -> Iterator[Pass]:
    sources, sizes, target, _ = place
    for source, size in zip(sources, sizes, strict=True):
        width = size // layer.rows
        walk = Walk(source, (0, width, 1))
        yield _copy((1, layer.rows, width), walk, target, layer.size // layer.rows)
        target += width


@PASSES(net.Transpose)
def _transpose(layer: net.Transpose, place: Place) -> Iterator[Pass]:
    """Three axes fit the loops of one pass. Any further ones become more passes."""
    (source,), _, target, _ = place
    strides = [math.prod(layer.input_shape[axis + 1 :]) for axis in layer.axes]
    axes = [axis for axis in zip(layer.shape, strides, strict=True) if axis[0] > 1]
    axes = [(1, 0)] * (3 - len(axes)) + axes
    counts, inner = zip(*axes[-3:], strict=True)
    for index in np.ndindex(*(count for count, _ in axes[:-3])):
        start = source + sum(k * stride for k, (_, stride) in zip(index, axes, strict=False))
        yield _copy(counts, Walk(start, inner), target, counts[-1])
        target += math.prod(counts)
