"""Each layer kind, unrolled: a wire for every element."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from hwgen import network as net
from hwgen.arrays import Ints
from hwgen.rtl.adders.mapped.matrix import MappedMatrix
from hwgen.rtl.adders.matrix import ConstantMatrix
from hwgen.rtl.arithmetic import add, maximum, reduce_tree, shift_right
from hwgen.rtl.blocks.piecewise import activate
from hwgen.rtl.datapath import Datapath, Wire
from hwgen.rules import Rules
from hwgen.window import Window

Tensor = Sequence[Wire]
# From weights and offsets to what builds their sums.
MakeMatrix = Callable[[Ints, Ints], ConstantMatrix | MappedMatrix]
_ZERO = Wire.constant(0)

# A rule gives a layer's codes. That of an Arithmetic layer gives its sums, with half of the last
# kept bit added, so that the shift rounds to nearest.
LAYERS: Rules[Callable[[Datapath, Any, Sequence[Tensor], MakeMatrix], list[Wire]]] = Rules(
    "the parallel engine", over=net.Layer, but=(net.SpikingLayer,)
)
LAYERS.refuse(net.Recurrent, because="is recurrent")
LAYERS.refuse(net.Multiply, because="multiplies two tensors")


def build_layer(
    path: Datapath, layer: net.Layer, inputs: Sequence[Tensor], make_matrix: MakeMatrix
) -> list[Wire]:
    wires = LAYERS[layer](path, layer, inputs, make_matrix)
    if not isinstance(layer, net.Arithmetic):
        return wires
    shifts = layer.shift.tolist()
    return [
        activate(path, shift_right(total, shifts[k % len(shifts)]), layer.activation, layer.format)
        for k, total in enumerate(wires)
    ]


@LAYERS(net.Concatenate)
def _concatenate(
    _: Datapath, layer: net.Concatenate, inputs: Sequence[Tensor], __: object
) -> list[Wire]:
    widths = [len(tensor) // layer.rows for tensor in inputs]
    return [
        wire
        for row in range(layer.rows)
        for tensor, width in zip(inputs, widths, strict=True)
        for wire in tensor[row * width : (row + 1) * width]
    ]


@LAYERS(net.Transpose)
def _transpose(
    _: Datapath, layer: net.Transpose, inputs: Sequence[Tensor], __: object
) -> list[Wire]:
    order = np.arange(layer.size).reshape(layer.input_shape).transpose(layer.axes)
    return [inputs[0][index] for index in order.ravel().tolist()]


@LAYERS(net.Add)
def _add(path: Datapath, layer: net.Add, inputs: Sequence[Tensor], _: object) -> list[Wire]:
    first, second = (*inputs, [_ZERO] * layer.size)[:2]
    shifts = (layer.align[0], layer.align[-1])
    sums = [add(path, a, b, shifts=shifts) for a, b in zip(first, second, strict=True)]
    return _with_half(path, layer, sums)


def _with_half(path: Datapath, layer: net.Arithmetic, sums: list[Wire]) -> list[Wire]:
    shift = int(layer.shift[0])
    if not shift:
        return sums
    return [add(path, total, Wire.constant(1), shifts=(0, shift - 1)) for total in sums]


def _pixels(window: Window) -> Iterator[list[int | None]]:
    """For each output position, where each tap's first channel lies, or None in the padding."""
    rows, columns, channels = window.input
    for out_row, out_column in product(*map(range, window.output)):
        taps: list[int | None] = []
        for tap_row, tap_column in product(*map(range, window.kernel)):
            y = out_row * window.stride[0] + tap_row * window.dilation[0] - window.before[0]
            x = out_column * window.stride[1] + tap_column * window.dilation[1] - window.before[1]
            inside = 0 <= y < rows and 0 <= x < columns
            taps.append((y * columns + x) * channels if inside else None)
        yield taps


@LAYERS(net.Linear)
def _linear(
    path: Datapath, layer: net.Linear, inputs: Sequence[Tensor], make_matrix: MakeMatrix
) -> list[Wire]:
    fan_in = layer.weights.shape[2]
    columns = np.split(layer.weights.reshape(-1, layer.channels), layer.groups, axis=1)
    offsets = np.split(layer.bias + (2**layer.shift // 2), layer.groups)
    matrices = list(map(make_matrix, columns, offsets))

    def patches(wires: Tensor) -> Iterator[tuple[ConstantMatrix | MappedMatrix, Tensor]]:
        for taps in _pixels(layer.window):
            for group, matrix in enumerate(matrices):
                channels = range(group * fan_in, (group + 1) * fan_in)
                yield matrix, [_ZERO if t is None else wires[t + c] for t in taps for c in channels]

    # A cut between layers takes far fewer registers than one through the adders.
    delay = max(matrix.delay(path, patch) for matrix, patch in patches(inputs[0]))
    tensor = path.with_time_for(inputs[0], delay + 2 * path.delays.lut)
    return [total for matrix, patch in patches(tensor) for total in matrix.build(path, patch)]


def _mapped_pool(path: Datapath, layer: net.Pool, tensor: Tensor, make: MakeMatrix) -> list[Wire]:
    """As a column of ones. Yosys would merge a tree of plain sums into a costlier one."""
    matrix = make(np.ones((layer.window.taps, 1), np.int64), 2 ** layer.shift[:1] // 2)
    return [
        matrix.build(path, [_ZERO if tap is None else tensor[tap + channel] for tap in taps])[0]
        for taps in _pixels(layer.window)
        for channel in range(layer.window.channels)
    ]


@LAYERS(net.Pool)
def _pool(
    path: Datapath, layer: net.Pool, inputs: Sequence[Tensor], make: MakeMatrix
) -> list[Wire]:
    (tensor,) = inputs
    if layer.kind == "sum" and make is not ConstantMatrix:
        return _mapped_pool(path, layer, tensor, make)
    combine = partial(maximum if layer.kind == "max" else add, path)
    sums = [
        reduce_tree([tensor[tap + channel] for tap in taps if tap is not None] or [_ZERO], combine)
        for taps in _pixels(layer.window)
        for channel in range(layer.window.channels)
    ]
    return _with_half(path, layer, sums)
