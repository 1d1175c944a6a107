"""Rewrites that make a graph smaller and leave its function as it is."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from hwgen.arrays import Floats, Shape
from hwgen.graph import nodes as g
from hwgen.window import Window


def simplify(graph: g.Graph) -> g.Graph:
    """Fold scalings, padding and transposes into their neighbours, and drop idle nodes.

    An Affine that reads the graph's input stays, since the input port absorbs it for free.
    """
    while True:
        sweep = Sweep(graph)
        graph = sweep.result
        if not sweep.changed:
            return graph


class Sweep:
    """Copies a graph node by node, and offers each to the ``REWRITES`` in turn.

    A rewrite gives the tensor that replaces the node's, or None if its pattern doesn't match. It
    never alters a node already copied: it adds new ones, and ``_prune`` drops the old.
    """

    def __init__(self, graph: g.Graph) -> None:
        graph = _prune(graph, len(graph.nodes))
        self._nodes: list[g.Node] = []
        self.shapes = [graph.input_shape]
        readers = Counter(tensor for node in graph.nodes for tensor in set(node.inputs))
        self.shared: set[int] = set()
        self.changed = False
        moved = [0]
        for index, node in enumerate(graph.nodes, 1):
            moved.append(self._add(replace(node, inputs=tuple(moved[t] for t in node.inputs))))
            if readers[index] > 1:
                self._share(moved[-1])
        self.result = _prune(replace(graph, nodes=tuple(self._nodes)), moved[-1])

    def _add(self, node: g.Node) -> int:
        for rewrite in REWRITES:
            if (tensor := rewrite(self, node)) is not None:
                self.changed = True
                return tensor
        return self.append(node)

    def append(self, node: g.Node) -> int:
        self._nodes.append(node)
        self.shapes.append(node.shape)
        return len(self._nodes)

    def _share(self, tensor: int) -> None:
        """Rewrites look through reshapes and transposes, so their inputs are shared too."""
        self.shared.add(tensor)
        while isinstance(maker := self.maker(tensor), g.Reshape | g.Transpose):
            tensor = maker.inputs[0]
            self.shared.add(tensor)

    def maker(self, tensor: int) -> g.Node | None:
        return self._nodes[tensor - 1] if tensor else None

    def sole(self, tensor: int) -> g.Node | None:
        """The node that makes a tensor, if the tensor has one reader."""
        return None if tensor in self.shared else self.maker(tensor)

    def unshaped(self, tensor: int) -> int:
        maker = self.maker(tensor)
        return maker.inputs[0] if isinstance(maker, g.Reshape) else tensor

    def reshape(self, tensor: int, shape: Shape, name: str) -> int:
        if self.shapes[tensor] == shape:
            return tensor
        return self.append(g.Reshape(name=name, inputs=(tensor,), shape=shape))


def drop_identity(sweep: Sweep, node: g.Node) -> int | None:
    """Removes a node whose output has its input's values in their order."""
    source = node.inputs[0]
    match node:
        case g.Reshape():
            idle = node.shape == sweep.shapes[source]
        case g.Affine():
            idle = bool((node.gain == 1).all() and (node.offset == 0).all())
        case g.Pad() | g.Pool():
            idle = node.window.identity
        case g.Concatenate():
            idle = len(node.inputs) == 1
        case g.Transpose():
            order = [axis for axis in node.axes if sweep.shapes[source][axis] > 1]
            idle = order == sorted(order)
        case _:
            idle = False
    return sweep.reshape(source, node.shape, node.name) if idle else None


def merge_consecutive(sweep: Sweep, node: g.Node) -> int | None:
    """Merges two reshapes, transposes or affine maps in a row."""
    first = sweep.maker(node.inputs[0])
    if isinstance(node, g.Reshape) and isinstance(first, g.Reshape):
        return sweep.reshape(first.inputs[0], node.shape, node.name)
    if isinstance(node, g.Transpose) and isinstance(first, g.Transpose):
        axes = tuple(first.axes[axis] for axis in node.axes)
        return sweep.append(replace(node, inputs=first.inputs, axes=axes))
    if isinstance(node, g.Affine) and isinstance(first := sweep.sole(node.inputs[0]), g.Affine):
        gain, offset = first.gain * node.gain, first.offset * node.gain + node.offset
        return sweep.append(replace(first, gain=gain, offset=offset))
    return None


def fold_affine_backwards(sweep: Sweep, node: g.Node) -> int | None:
    """Batch-norm folding: an Affine goes into the Linear that feeds it alone."""
    if not isinstance(node, g.Affine) or node.inputs[0] in sweep.shared:
        return None
    linear = sweep.sole(sweep.unshaped(node.inputs[0]))
    if not isinstance(linear, g.Linear) or (terms := _by_channel(node, len(linear.bias))) is None:
        return None
    gain, offset = terms
    folded = replace(linear, weights=linear.weights * gain, bias=linear.bias * gain + offset)
    return sweep.reshape(sweep.append(folded), node.shape, node.name)


def fold_into_linear(sweep: Sweep, node: g.Node) -> int | None:
    """Folds padding, an Affine or a Transpose into the Linear that reads it."""
    if not isinstance(node, g.Linear):
        return None
    source = sweep.unshaped(node.inputs[0])
    first = sweep.maker(source)
    merged = None
    if isinstance(first, g.Pad):
        merged = _with_padding(node, first)
    elif isinstance(first, g.Affine) and first.inputs != (0,):
        merged = _with_affine(node, first)
    elif isinstance(first, g.Transpose):
        merged = _with_transpose(node, first, sweep.shapes[first.inputs[0]])
    if first is None or merged is None:
        return None
    tensor = first.inputs[0]
    if not isinstance(first, g.Pad):
        tensor = sweep.reshape(tensor, sweep.shapes[node.inputs[0]], node.name)
    return sweep.append(replace(merged, inputs=(tensor,)))


def hoist_input_affine(sweep: Sweep, node: g.Node) -> int | None:
    """Moves an Affine ahead of a Reshape of the graph's input, where the port absorbs it."""
    if not isinstance(node, g.Affine) or not isinstance(sweep.sole(node.inputs[0]), g.Reshape):
        return None
    source = sweep.unshaped(node.inputs[0])
    first = sweep.maker(source)
    if source and not (isinstance(first, g.Affine) and first.inputs == (0,)):
        return None
    terms = _by_channel(node, sweep.shapes[source][-1])
    if terms is None:
        return None
    early = replace(
        node, inputs=(source,), shape=sweep.shapes[source], gain=terms[0], offset=terms[1]
    )
    return sweep.reshape(sweep.append(early), node.shape, node.name)


def pool_before_affine(sweep: Sweep, node: g.Node) -> int | None:
    """Moves a Pool ahead of an Affine, which can then fold into the layer that follows."""
    first = sweep.sole(node.inputs[0])
    if not isinstance(node, g.Pool) or not isinstance(first, g.Affine) or first.inputs == (0,):
        return None
    # A negative gain would turn the maximum into the minimum.
    if len(first.gain) != node.shape[-1] or (node.kind == "max" and (first.gain < 0).any()):
        return None
    pooled = sweep.append(replace(node, inputs=first.inputs))
    return sweep.append(replace(first, inputs=(pooled,), shape=node.shape))


def sink_transposes(sweep: Sweep, node: g.Node) -> int | None:
    """Moves transposes behind a node that ignores order, so that they meet and cancel."""
    if not (node.elementwise or isinstance(node, g.Concatenate | g.Affine)):
        return None
    if isinstance(node, g.Affine) and (np.ptp(node.gain) or np.ptp(node.offset)):
        return None
    makers = [m for t in node.inputs if isinstance(m := sweep.maker(t), g.Transpose)]
    if len(makers) != len(node.inputs) or len({maker.axes for maker in makers}) != 1:
        return None
    axes = makers[0].axes
    shape = tuple(node.shape[axes.index(axis)] for axis in range(len(axes)))
    early = replace(node, inputs=tuple(maker.inputs[0] for maker in makers), shape=shape)
    if isinstance(early, g.Concatenate):
        early = replace(early, axis=axes[early.axis])
    elif isinstance(early, g.Affine):
        gain, offset = (np.full(shape[-1], v[0]) for v in (early.gain, early.offset))
        early = replace(early, gain=gain, offset=offset)
    return sweep.append(replace(makers[0], inputs=(sweep.append(early),), shape=node.shape))


REWRITES = [
    drop_identity,
    merge_consecutive,
    fold_affine_backwards,
    fold_into_linear,
    hoist_input_affine,
    pool_before_affine,
    sink_transposes,
]


def _by_channel(affine: g.Affine, channels: int) -> Floats | None:
    """Gain and offset for the tensor reread as rows of ``channels``, if every row has the same."""
    repeats = math.lcm(len(affine.gain), channels) // len(affine.gain)
    terms = np.tile([affine.gain, affine.offset], repeats).reshape(2, -1, channels)
    return terms[:, 0] if (terms == terms[:, :1]).all() else None


def _with_affine(linear: g.Linear, affine: g.Affine) -> g.Linear | None:
    terms = _by_channel(affine, linear.window.channels)
    # Padding would read as the offset instead of zero.
    if terms is None or (linear.window.padded and affine.offset.any()):
        return None
    fan_out = len(linear.bias) // linear.groups
    gain, offset = terms.reshape(2, linear.groups, -1).swapaxes(1, 2).repeat(fan_out, axis=2)
    bias = linear.bias + (linear.weights * offset).sum(axis=(0, 1, 2))
    return replace(linear, weights=linear.weights * gain, bias=bias)


def _with_padding(linear: g.Linear, pad: g.Pad) -> g.Linear | None:
    inner, outer = pad.window, linear.window
    if (*inner.output, inner.channels) != outer.input or inner.stride != (1, 1):
        return None
    crops = any(
        inner.before[a] < 0 or inner.output[a] - inner.before[a] < inner.input[a] for a in (0, 1)
    )
    if crops and outer.padded:  # the cropped values would come back in place of zeros
        return None
    before = (outer.before[0] + inner.before[0], outer.before[1] + inner.before[1])
    return replace(linear, window=replace(outer, input=inner.input, before=before))


def _with_transpose(linear: g.Linear, transpose: g.Transpose, source: Shape) -> g.Linear | None:
    size = math.prod(source)
    if linear.window != Window.pointwise(1, size) or linear.groups != 1:
        return None
    order = np.arange(size).reshape(source).transpose(transpose.axes).ravel()
    return replace(linear, weights=linear.weights.take(order.argsort(), axis=2))


def _prune(graph: g.Graph, output: int) -> g.Graph:
    """Only the nodes that the given tensor depends on."""
    live = {0, output}
    for tensor in range(output, 0, -1):
        if tensor in live:
            live.update(graph.nodes[tensor - 1].inputs)
    moved = {tensor: index for index, tensor in enumerate(sorted(live))}
    kept = (graph.nodes[tensor - 1] for tensor in moved if tensor)
    nodes = (replace(node, inputs=tuple(moved[t] for t in node.inputs)) for node in kept)
    return replace(graph, nodes=tuple(nodes))
