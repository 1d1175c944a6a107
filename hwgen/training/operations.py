"""The Graph's operations in TensorFlow, so that they have gradients.

Several networks of one structure, the members, run side by side. So a tensor is
(members, batch, *shape), and a Linear's weights and bias have a first axis of members too.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import tensorflow as tf

from hwgen import graph as g
from hwgen.rules import Rules
from hwgen.window import Window

Tensor = Any

# A rule takes the node and its inputs. Its result is reshaped to the node's shape.
TENSORFLOW: Rules[Callable[..., Tensor]] = Rules("training", over=g.Node)
TENSORFLOW.update(
    {
        g.Reshape: lambda node, x: x,
        g.Sigmoid: lambda node, x: tf.sigmoid(x),
        g.Tanh: lambda node, x: tf.tanh(x),
        g.Add: lambda node, x, y: x + y,
        g.Multiply: lambda node, x, y: x * y,
        g.Concatenate: lambda node, *parts: tf.concat(parts, node.axis + 2),
        g.Transpose: lambda node, x: tf.transpose(x, (0, 1, *(axis + 2 for axis in node.axes))),
        g.Affine: lambda node, x: _shaped(x, node, x) * node.gain + node.offset,
        g.Pad: lambda node, x: _padded(x, node.window),
    }
)


def run_nodes(
    nodes: Sequence[g.Node],
    inputs: Sequence[Tensor],
    change: Callable[[int, Tensor], Tensor] = lambda tensor, values: values,
) -> list[Tensor]:
    """Every tensor, the inputs first. ``change`` may alter each before it is read."""
    tensors = [change(number, values) for number, values in enumerate(inputs)]
    for node in nodes:
        y = TENSORFLOW[node](node, *(tensors[index] for index in node.inputs))
        tensors.append(change(len(tensors), _shaped(y, node, tensors[0])))
    return tensors


def is_dense(node: g.Linear) -> bool:
    """Whether it reads each position on its own."""
    return node.window == Window(node.window.input, node.window.input[:2])


def ungrouped(kernel: Tensor, groups: int) -> Tensor:
    """A grouped kernel as a block-diagonal one. TensorFlow has no gradient for groups on a CPU."""
    if groups == 1:
        return kernel
    blocks = np.kron(np.eye(groups), np.ones((kernel.shape[-2], kernel.shape[-1] // groups)))
    return tf.concat([kernel] * groups, axis=-2) * blocks


@TENSORFLOW(g.Linear)
def _linear(node: g.Linear, x: Tensor) -> Tensor:
    window, members, kernels = node.window, x.shape[0], ungrouped(node.weights, node.groups)
    if is_dense(node):
        flat = x.shape[2:] == (window.channels,)
        rows = x if flat else tf.reshape(x, (members, -1, window.channels))
        y = rows @ tf.squeeze(kernels, (1, 2))
    else:
        pairs = zip(tf.split(_padded(x, window), members), tf.unstack(kernels), strict=True)
        maps = [_slide(window, tf.nn.convolution, *pair) for pair in pairs]
        y = tf.reshape(tf.stack(maps), (members, -1, kernels.shape[-1]))
    return y if node.bias is None else y + tf.expand_dims(node.bias, 1)


@TENSORFLOW(g.Pool)
def _pool(node: g.Pool, x: Tensor) -> Tensor:
    window = node.window

    def pool(image: Tensor, kind: str) -> Tensor:
        return _slide(window, tf.nn.pool, image, window.kernel, kind)

    if node.kind == "max":
        return pool(_padded(x, window, -np.inf), "MAX")
    return pool(_padded(x, window), "AVG") / pool(_padded(tf.ones(window.input), window), "AVG")


@TENSORFLOW(g.Relu)
def _relu(node: g.Relu, x: Tensor) -> Tensor:
    above = x if node.max_value is None else tf.minimum(x, node.max_value)
    if node.negative_slope == 0 and node.threshold == 0:
        return tf.nn.relu(above)
    return tf.where(x > node.threshold, above, node.negative_slope * (x - node.threshold))


@TENSORFLOW(g.Recurrent)
def _recurrent(node: g.Recurrent, x: Tensor) -> Tensor:
    def step(states: list[Tensor], row: Tensor) -> list[Tensor]:
        tensors = run_nodes(node.cell, [row, *states])
        return [tensors[index] for index in node.states]

    rows = tf.transpose(tf.reshape(x, (*x.shape[:2], node.rows, -1)), (2, 0, 1, 3))
    zeros = [tf.zeros((*x.shape[:2], *shape)) for shape in node.state_shapes]
    outputs = tf.scan(step, rows[::-1] if node.backwards else rows, zeros)[0]
    if node.keep == "last":
        return outputs[-1]
    in_row_order = node.keep == "rows" and node.backwards
    return tf.transpose(outputs[::-1] if in_row_order else outputs, (1, 2, 0, 3))


def _slide(window: Window, operation: Callable[..., Tensor], *arguments: object) -> Tensor:
    if max(window.dilation) == 1 and np.less_equal(window.stride, window.kernel).all():
        return operation(*arguments, strides=window.stride)
    # TensorFlow takes no stride together with dilation, and its pools none beyond the kernel.
    everywhere = operation(*arguments, strides=(1, 1), dilations=window.dilation)
    return everywhere[:, :: window.stride[0], :: window.stride[1]]


def _shaped(x: Tensor, node: g.Node, like: Tensor) -> Tensor:
    shape = (*like.shape[:2], *node.shape)
    return x if x.shape == shape else tf.reshape(x, shape)


def _padded(x: Tensor, window: Window, fill: float = 0.0) -> Tensor:
    """(samples, rows, columns, channels), padded and cropped to just what the window reads."""
    image = tf.reshape(x, (-1, *window.input))
    before, output, kernel = map(np.array, (window.before, window.output, window.kernel))
    span = (output - 1) * window.stride + (kernel - 1) * window.dilation + 1
    widths = np.stack([before, span - before - window.input[:2]], axis=1)
    if (widths > 0).any():
        image = tf.pad(image, [(0, 0), *widths.clip(0).tolist(), (0, 0)], constant_values=fill)
    if (widths < 0).any():
        image = tf.slice(image, (0, *(-before).clip(0), 0), (-1, *span, -1))
    return image
