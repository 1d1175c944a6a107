"""Lowers each layer to passes: loop nests that the one datapath can run.

A pass visits every output position. At each it works through *units*, and each unit sums its
taps into ``outputs`` accumulators at once. Adds, pools and copies are passes too, with weights
that are powers of two.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hwgen.arrays import Ints
from hwgen.network import Add, Concatenate, Linear, Network, Pool, Transpose
from hwgen.window import Window

# The loops of a pass, from the outermost.
ROW, COLUMN, UNIT, TAP_ROW, TAP_COLUMN, TAP_CHANNEL = range(6)
_STILL = (0,) * 6
_ONE = np.ones((1, 1), np.int64)


@dataclass(frozen=True)
class Walk:
    """``start`` plus each loop's index times its stride."""

    start: int
    strides: tuple[int, ...]

    def bounds(self, counts: Sequence[int]) -> tuple[int, int]:
        reach = [(count - 1) * stride for count, stride in zip(counts, self.strides, strict=True)]
        return self.start + sum(min(r, 0) for r in reach), self.start + sum(
            max(r, 0) for r in reach
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Pass:
    """``weights`` has a row for each step of ``weight_strides``, and a column for each PE.

    ``diagonal`` sends each input channel to its own PE. ``maximum`` reduces a unit's taps to
    their greatest first. With ``padding``, a tap outside that window's input is left out.
    """

    counts: tuple[int, ...]
    source: Walk
    target: int
    target_stride: int
    weights: Ints
    weight_strides: tuple[int, ...] = _STILL
    first_channel: int = 0
    padding: Window | None = None
    diagonal: bool = False
    maximum: bool = False

    @property
    def outputs(self) -> int:
        return int(self.weights.shape[1])

    @property
    def positions(self) -> int:
        return self.counts[ROW] * self.counts[COLUMN]

    @property
    def channels(self) -> int:
        return self.counts[UNIT] * self.outputs

    @property
    def taps(self) -> int:
        return math.prod(self.counts[TAP_ROW:])


def lower(network: Network, index: int, addresses: Sequence[int], pes: int) -> list[Pass]:
    layer, target = network.layers[index], addresses[index + 1]
    sources = [addresses[tensor] for tensor in layer.inputs]
    if isinstance(layer, Linear):
        return list(_linear(layer, sources[0], target, pes))
    if isinstance(layer, Pool):
        channels = layer.window.channels
        pool = _windowed(layer.window, sources[0], target, channels, units=channels, unit_stride=1)
        return [replace(pool, maximum=layer.kind == "max")]
    if isinstance(layer, Add):
        return [_add(layer, sources, target)]
    if isinstance(layer, Concatenate):
        sizes = [network.sizes[tensor] for tensor in layer.inputs]
        return list(_concatenate(layer, sources, sizes, target))
    if isinstance(layer, Transpose):
        return list(_transpose(layer, sources[0], target))
    raise TypeError(f"The folded engine can't run {type(layer).__name__}")


def _windowed(
    window: Window,
    source: int,
    target: int,
    target_stride: int,
    *,
    units: int,
    unit_stride: int,
    depth: int = 1,
) -> Pass:
    pitch = (window.input[1] * window.channels, window.channels)
    strides = (
        *(step * size for step, size in zip(window.stride, pitch, strict=True)),
        unit_stride,
        *(step * size for step, size in zip(window.dilation, pitch, strict=True)),
        1,
    )
    corner = source - window.before[0] * pitch[0] - window.before[1] * pitch[1]
    return Pass(
        counts=(*window.output, units, *window.kernel, depth),
        source=Walk(corner, strides),
        target=target,
        target_stride=target_stride,
        weights=_ONE,
        padding=window if window.padded else None,
    )


def _linear(layer: Linear, source: int, target: int, pes: int) -> Iterator[Pass]:
    rows, columns, fan_in, channels = layer.weights.shape
    fan_out = channels // layer.groups
    diagonal = layer.groups > 1 and fan_in == fan_out == 1

    def part(first: int, units: int, outputs: int, unit_stride: int) -> Pass:
        """Output channels from ``first`` on, in ``units`` blocks of ``outputs``."""
        block = layer.weights[..., first : first + units * outputs].reshape(-1, units, outputs)
        walk = _windowed(
            layer.window,
            source + first // fan_out * fan_in,
            target + first,
            channels,
            units=units,
            unit_stride=unit_stride,
            depth=outputs if diagonal else fan_in,
        )
        strides = (rows * columns * fan_in, columns * fan_in, fan_in, 0 if diagonal else 1)
        return replace(
            walk,
            weights=block.transpose(1, 0, 2).reshape(-1, outputs),
            weight_strides=(0, 0, *strides),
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


def _add(layer: Add, sources: Sequence[int], target: int) -> Pass:
    return Pass(
        counts=(1, layer.size, 1, 1, len(sources), 1),
        source=Walk(sources[0], (0, 1, 0, 0, sources[-1] - sources[0], 0)),
        target=target,
        target_stride=1,
        weights=np.array([[1 << align] for align in layer.align]),
        weight_strides=(0, 0, 0, 0, 1, 0),
    )


def _copy(counts: Sequence[int], source: Walk, target: int, target_stride: int) -> Pass:
    return Pass(
        counts=(*counts, 1, 1, 1),
        source=Walk(source.start, (*source.strides, 0, 0, 0)),
        target=target,
        target_stride=target_stride,
        weights=_ONE,
    )


def _concatenate(
    layer: Concatenate, sources: Sequence[int], sizes: Sequence[int], target: int
) -> Iterator[Pass]:
    for source, size in zip(sources, sizes, strict=True):
        width = size // layer.rows
        walk = Walk(source, (0, width, 1))
        yield _copy((1, layer.rows, width), walk, target, layer.size // layer.rows)
        target += width


def _transpose(layer: Transpose, source: int, target: int) -> Iterator[Pass]:
    """Three axes fit the loops of one pass. Any further ones become more passes."""
    strides = [math.prod(layer.input_shape[axis + 1 :]) for axis in layer.axes]
    axes = [axis for axis in zip(layer.shape, strides, strict=True) if axis[0] > 1]
    axes = [(1, 0)] * (3 - len(axes)) + axes
    counts, inner = zip(*axes[-3:], strict=True)
    for index in np.ndindex(*(count for count, _ in axes[:-3])):
        start = source + sum(k * stride for k, (_, stride) in zip(index, axes, strict=False))
        yield _copy(counts, Walk(start, inner), target, counts[-1])
        target += math.prod(counts)
