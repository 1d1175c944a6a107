"""Requantisation, and each layer kind on a batch of flat tensors."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, reduce

import numpy as np

from hwgen import network as n
from hwgen.arrays import Ints
from hwgen.rules import Rules
from hwgen.window import Pair, Window

_ABSENT = np.iinfo(np.int64).min


def round_shift(sums: Ints, shift: Ints) -> Ints:
    return (sums + ((1 << shift) >> 1)) >> shift


def saturate(values: Ints, format: n.Format) -> Ints:
    return np.minimum(np.maximum(values, format.low), format.high)


def piecewise(codes: Ints, curve: n.Piecewise) -> Ints:
    argument = codes if curve.mirror is None else np.abs(codes)
    segment = np.searchsorted(np.array(curve.breaks, dtype=np.int64), argument, side="right")
    line = np.array(curve.slopes)[segment] * argument + np.array(curve.offsets)[segment]
    values = line >> curve.shift
    return values if curve.mirror is None else np.where(codes < 0, curve.mirror - values, values)


def narrow(sums: Ints, layer: n.Arithmetic) -> Ints:
    """Requantisation: output codes from exact sums that have the channel on their last axis."""
    values = round_shift(sums, layer.shift)
    if layer.activation is not None:
        values = piecewise(saturate(values, layer.activation.input), layer.activation)
    return saturate(values, layer.format)


def run_layer(layer: n.Layer, inputs: Sequence[Ints]) -> Ints:
    """Codes of shape (batch, size) from one such array for each of the layer's inputs."""
    result = MODELS[layer](layer, *inputs)
    codes = narrow(result, layer) if isinstance(layer, n.Arithmetic) else result
    return codes.reshape(len(inputs[0]), layer.size)


def cell_steps(layer: n.Recurrent, codes: Ints) -> Iterator[list[Ints]]:
    """All the cell's tensors, step after step."""
    rows = np.split(codes, layer.rows, axis=1)
    states = [np.zeros((len(codes), state.size), np.int64) for state in layer.state_layers]
    for row in reversed(rows) if layer.backwards else rows:
        tensors = [row, *states]
        for inner in layer.cell:
            tensors.append(run_layer(inner, [tensors[index] for index in inner.inputs]))
        states = [tensors[index] for index in layer.states]
        yield tensors


def layer_sums(layer: n.Arithmetic, inputs: Sequence[Ints]) -> Ints:
    """The exact sums before rounding, with the channel on the last axis."""
    return MODELS[layer](layer, *inputs)


@lru_cache(maxsize=256)
def window_taps(window: Window) -> list[tuple[Pair, tuple[slice, ...], tuple[slice, ...]]]:
    """Each tap, the outputs for which it lies inside the input, and what it reads there."""
    taps = []
    for tap in np.ndindex(*window.kernel):
        written, read = [slice(None)], [slice(None)]
        for axis in (0, 1):
            stride = window.stride[axis]
            origin = tap[axis] * window.dilation[axis] - window.before[axis]
            first = max(0, -(origin // stride))
            last = min(window.output[axis] - 1, (window.input[axis] - 1 - origin) // stride)
            if first > last:
                break
            written.append(slice(first, last + 1))
            read.append(slice(origin + first * stride, origin + last * stride + 1, stride))
        else:
            taps.append(((tap[0], tap[1]), tuple(written), tuple(read)))
    return taps


def _exact_dtype(weights: Ints, codes: np.ndarray) -> type:
    """BLAS is far faster than integer loops, and exact while every partial sum fits a mantissa."""
    peak = int(np.abs(codes).max(initial=1)) * int(np.abs(weights).sum(axis=(0, 1, 2)).max())
    return np.float32 if peak < 1 << 24 else np.float64 if peak < 1 << 53 else np.int64


def convolve(window: Window, weights: Ints, groups: int, codes: np.ndarray) -> Ints:
    """Exact sums of shape (batch, rows, columns, channels), from flat codes or spikes."""
    dtype, channels = _exact_dtype(weights, codes), weights.shape[3]
    image: np.ndarray = codes.astype(dtype).reshape(len(codes), *window.input)
    kernel: np.ndarray = weights.astype(dtype)
    sums: np.ndarray = np.zeros((len(codes), *window.output, channels), dtype)
    fan_in, fan_out = weights.shape[2], channels // groups
    for tap, written, read in window_taps(window):
        patch = image[read]
        if fan_in == 1 and fan_out == 1:
            sums[written] += patch * kernel[tap][0]
            continue
        grouped = patch.reshape(-1, groups, fan_in).transpose(1, 0, 2)
        kernels = kernel[tap].reshape(fan_in, groups, fan_out).transpose(1, 0, 2)
        products = (grouped @ kernels).transpose(1, 0, 2)
        sums[written] += products.reshape(*patch.shape[:3], channels)
    return sums.astype(np.int64)


def _pool(layer: n.Pool, codes: Ints) -> Ints:
    image = codes.reshape(len(codes), *layer.window.input)
    start, combine = (_ABSENT, np.maximum) if layer.kind == "max" else (0, np.add)
    pooled = np.full((len(codes), *layer.window.output, layer.window.channels), start, np.int64)
    for _, written, read in window_taps(layer.window):
        pooled[written] = combine(pooled[written], image[read])
    return np.where(pooled == _ABSENT, 0, pooled)


def _concatenate(layer: n.Concatenate, *parts: Ints) -> Ints:
    rows = [x.reshape(len(x), layer.rows, x.shape[1] // layer.rows) for x in parts]
    return np.concatenate(rows, axis=2)


def _transpose(layer: n.Transpose, x: Ints) -> Ints:
    return x.reshape(len(x), *layer.input_shape).transpose(0, *(axis + 1 for axis in layer.axes))


def _recurrent(layer: n.Recurrent, x: Ints) -> Ints:
    outputs = [tensors[layer.states[0]] for tensors in cell_steps(layer, x)]
    if layer.keep == "rows" and layer.backwards:
        outputs.reverse()
    return outputs[-1] if layer.keep == "last" else np.stack(outputs, axis=1)


# A rule takes the layer and a batch of each input. It gives the exact sums of an Arithmetic layer,
# and the codes of any other.
MODELS = Rules[Callable[..., Ints]]("the golden model", over=n.Layer, but=(n.SpikingLayer,))
MODELS.update(
    {
        n.Linear: lambda layer, x: (
            convolve(layer.window, layer.weights, layer.groups, x) + layer.bias
        ),
        n.Pool: _pool,
        n.Add: lambda layer, *xs: reduce(np.add, map(np.left_shift, xs, layer.align)),
        n.Multiply: lambda layer, x, y: x * y,
        n.Concatenate: _concatenate,
        n.Transpose: _transpose,
        n.Recurrent: _recurrent,
    }
)
