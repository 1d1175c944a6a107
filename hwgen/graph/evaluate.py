"""The float network in NumPy. Inputs of float32 stay float32; all others become float64."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import as_strided

from hwgen.arrays import Floats, Ints
from hwgen.graph import nodes as g
from hwgen.rules import Rules
from hwgen.window import Window

_VALUES_A_BATCH = 1 << 21


def patches(x: Floats, window: Window, fill: float = 0.0) -> Floats:
    """What each output reads: (n, rows, columns, kernel rows, kernel columns, channels).

    The result is a read-only view, so it costs memory only once it is reshaped.
    """
    image = np.reshape(x, (len(x), *window.input))
    ahead = [max(0, before) for before in window.before]
    if window.padded:
        rows, columns = (ahead[a] + max(window.input[a], window.end(a)) for a in (0, 1))
        padded = np.full((len(x), rows, columns, window.channels), fill, image.dtype)
        padded[:, ahead[0] :, ahead[1] :][:, : window.input[0], : window.input[1]] = image
        image = padded
    image = image[:, ahead[0] - window.before[0] :, ahead[1] - window.before[1] :]
    sample, row, column, channel = image.strides
    (down, across), (tall, wide) = window.stride, window.dilation
    strides = (sample, row * down, column * across, row * tall, column * wide, channel)
    shape = (len(x), *window.output, *window.kernel, window.channels)
    return as_strided(image, shape, strides, writeable=False)


def tap_positions(window: Window) -> Ints:
    """(output positions, taps): the input position that each tap reads, or -1 for padding."""
    plane = replace(window, input=(*window.input[:2], 1))
    numbers = np.arange(math.prod(plane.input), dtype=np.float64)
    return patches(numbers[np.newaxis], plane, fill=-1).reshape(-1, window.taps).astype(np.int64)


def tap_counts(window: Window) -> Ints:
    """The taps inside the input, for each position, or once if that is the same everywhere."""
    counts = (tap_positions(window) >= 0).sum(axis=1)
    return np.maximum(counts[:1] if np.ptp(counts) == 0 else counts, 1)


def run_node(node: g.Node, inputs: Sequence[Floats]) -> Floats:
    """The node's output, of shape (n, *node.shape), from one batch for each of its inputs."""
    return EVALUATION[node](node, *map(_as_float, inputs)).reshape(len(inputs[0]), *node.shape)


def cell_states(node: g.Recurrent, x: Floats) -> Iterator[list[Floats]]:
    """The new states, step after step."""
    rows = np.split(x.reshape(len(x), math.prod(x.shape[1:])), node.rows, axis=1)
    states = [np.zeros((len(x), *shape), x.dtype) for shape in node.state_shapes]
    for row in reversed(rows) if node.backwards else rows:
        tensors = [row, *states]
        for inner in node.cell:
            tensors.append(run_node(inner, [tensors[index] for index in inner.inputs]))
        states = [tensors[index] for index in node.states]
        yield states


def trace(graph: g.Graph, x: Floats) -> list[Floats]:
    """Every tensor, the input first. The last is the output before any softmax."""
    tensors = [_as_float(x).reshape(len(x), *graph.input_shape)]
    for node in graph.nodes:
        tensors.append(run_node(node, [tensors[index] for index in node.inputs]))
    return tensors


def run(graph: g.Graph, x: Floats) -> Floats:
    """Scores, one row an inference, after the final softmax if there is one."""
    x = _as_float(x)
    batch = max(1, _VALUES_A_BATCH // sum(map(math.prod, graph.shapes)))
    scores = np.empty((len(x), *graph.output_shape), x.dtype)
    for start in range(0, len(x), batch):
        scores[start : start + batch] = trace(graph, x[start : start + batch])[-1]
    scores = softmax(scores) if graph.softmax else scores
    return scores.reshape(len(x), math.prod(graph.output_shape))


def softmax(logits: Floats) -> Floats:
    powers = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return powers / powers.sum(axis=-1, keepdims=True)


def classify(graph: g.Graph, scores: Floats) -> Ints:
    """The decisions of the graph's task: a class for each row of scores, or a row of them."""
    decisions = graph.task.decide(scores)
    return decisions if decisions.ndim == 1 else decisions.reshape(len(scores), -1)


def _as_float(x: Floats) -> Floats:
    x = np.asarray(x)
    return x if x.dtype == np.float32 else x.astype(np.float64, copy=False)


def convolve(window: Window, weights: Floats, groups: int, x: Floats) -> Floats:
    """The sums of a Linear without its bias, by im2col, as (n, positions * channels)."""
    weights = weights.astype(x.dtype, copy=False)
    rows, columns, fan_in, channels = weights.shape
    depth, size = rows * columns * fan_in, window.positions * channels
    if groups == 1 and window == Window.pointwise(window.positions, depth):
        # A cell runs this once a step, where unfolding would cost more than the sums.
        return (x.reshape(-1, depth) @ weights[0, 0]).reshape(-1, size)
    view = patches(x, window)
    y = np.empty((len(x), size), x.dtype)
    # Unfolding repeats each input once a tap, so it goes a few samples at a time.
    batch = max(1, _VALUES_A_BATCH // math.prod(view.shape[1:]))
    for start in range(0, len(x), batch):
        part = view[start : start + batch]
        if groups == 1:
            sums = part.reshape(-1, depth) @ weights.reshape(depth, channels)
        elif groups == channels and fan_in == 1:
            sums = np.einsum("nyxijc,ijc->nyxc", part, weights[:, :, 0])
        else:
            split = part.reshape(*part.shape[:5], groups, fan_in)
            unfolded = np.moveaxis(split, 5, 0).reshape(groups, -1, depth)
            kernels = weights.reshape(depth, groups, -1).transpose(1, 0, 2)
            sums = (unfolded @ np.ascontiguousarray(kernels)).transpose(1, 0, 2)
        y[start : start + batch] = sums.reshape(-1, size)
    return y


def _linear(node: g.Linear, x: Floats) -> Floats:
    sums = convolve(node.window, node.weights, node.groups, x)
    # NumPy adds whole rows far faster than it broadcasts a few channels.
    sums += node.bias.astype(x.dtype)[np.newaxis].repeat(node.window.positions, axis=0).ravel()
    return sums


def _affine(node: g.Affine, x: Floats) -> Floats:
    return x.reshape(len(x), *node.shape) * node.gain.astype(x.dtype) + node.offset.astype(x.dtype)


def _recurrent(node: g.Recurrent, x: Floats) -> Floats:
    outputs = [states[0] for states in cell_states(node, x)]
    if node.keep == "rows" and node.backwards:
        outputs.reverse()
    return outputs[-1] if node.keep == "last" else np.stack(outputs, axis=1)


def _pool(node: g.Pool, x: Floats) -> Floats:
    if node.kind == "max":
        taps = patches(x, node.window, fill=-np.inf).transpose(3, 4, 0, 1, 2, 5)
        return reduce(np.maximum, (tap for row in taps for tap in row), np.array(-np.inf, x.dtype))
    inside = patches(np.ones((1, *node.window.input), x.dtype), node.window).sum(axis=(3, 4))
    return patches(x, node.window).sum(axis=(3, 4)) / inside


def _relu(node: g.Relu, x: Floats) -> Floats:
    if node.threshold == 0:
        y = np.clip(x, 0, node.max_value)
        return y + node.negative_slope * np.minimum(x, 0) if node.negative_slope else y
    above = x if node.max_value is None else np.minimum(x, node.max_value)
    return np.where(x > node.threshold, above, node.negative_slope * (x - node.threshold))


# A rule takes the node and a batch of each input. Its result is reshaped to the node's shape.
EVALUATION = Rules[Callable[..., Floats]]("evaluation", over=g.Node)
EVALUATION.update(
    {
        g.Linear: _linear,
        g.Affine: _affine,
        g.Pool: _pool,
        g.Pad: lambda node, x: patches(x, node.window).copy(),
        g.Relu: _relu,
        g.Sigmoid: lambda node, x: np.exp(-np.logaddexp(0, -x)),
        g.Tanh: lambda node, x: np.tanh(x),
        g.Add: lambda node, x, *others: sum(others, x),
        g.Multiply: lambda node, x, y: x * y,
        g.Concatenate: lambda node, *parts: np.concatenate(parts, axis=node.axis + 1),
        g.Transpose: lambda node, x: x.transpose(0, *(axis + 1 for axis in node.axes)),
        g.Reshape: lambda node, x: x,
        g.Recurrent: _recurrent,
    }
)
