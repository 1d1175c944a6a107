"""Unrolls recurrent cells among the other nodes, each of their tensors holding all its steps.

Once the states are known for every step, a cell is an ordinary network over sequences. Ranges,
fitting and error analysis then need no rules of their own.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats
from hwgen.window import Window


@dataclass(frozen=True, eq=False, kw_only=True)
class State(g.Node):
    """What a state holds before each row of the sequence that is its input."""

    rearranges = True

    layer: g.Recurrent
    number: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Exit(g.Node):
    """The recurrent layer's output. Its inputs are the new states."""

    rearranges = True

    layer: g.Recurrent


def unroll(graph: g.Graph) -> g.Graph:
    """Rows keep the input's order, whichever way the cell runs."""
    nodes: list[g.Node] = []
    place = [0]
    for node in graph.nodes:
        inputs = tuple(place[tensor] for tensor in node.inputs)
        if isinstance(node, g.Recurrent):
            nodes += _laid_out(node, inputs[0], len(nodes))
        else:
            nodes.append(replace(node, inputs=inputs))
        place.append(len(nodes))
    return replace(graph, nodes=tuple(nodes))


def row_order(layer: g.Recurrent) -> slice:
    """From the order of the rows to that of the steps, and back."""
    return slice(None, None, -1 if layer.backwards else 1)


def held_states(layer: g.Recurrent, x: Floats) -> list[Floats]:
    """The value of each ``State``, flat."""
    held = []
    for new in zip(*g.cell_states(layer, x), strict=True):
        steps = np.stack([np.zeros_like(new[0]), *new[:-1]], axis=1)
        held.append(steps[:, row_order(layer)].reshape(len(x), -1))
    return held


@g.EVALUATION(Exit)
def _exit(node: Exit, first: Floats, *others: Floats) -> Floats:
    return first.reshape(len(first), node.layer.rows, -1)[:, kept_rows(node.layer)]


def kept_rows(layer: g.Recurrent) -> slice:
    """The rows of the first new state that make the output."""
    if layer.keep == "last":
        return slice(0, 1) if layer.backwards else slice(-1, None)
    return row_order(layer) if layer.keep == "steps" else slice(None)


def _laid_out(layer: g.Recurrent, source: int, start: int) -> list[g.Node]:
    def placed(tensors: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(start + tensor if tensor else source for tensor in tensors)

    rows = layer.rows
    nodes: list[g.Node] = [
        State(name=layer.name, inputs=(source,), shape=(rows, *shape), layer=layer, number=number)
        for number, shape in enumerate(layer.state_shapes)
    ]
    for node in layer.cell:
        node = replace(node, inputs=placed(node.inputs), shape=(rows, math.prod(node.shape)))
        if isinstance(node, g.Linear):
            node = replace(node, window=Window.pointwise(rows, node.window.channels))
        elif isinstance(node, g.Concatenate):
            node = replace(node, axis=1)
        elif not (node.elementwise or isinstance(node, g.Affine | g.Reshape)):
            raise TypeError(f"The cell of {layer.name!r} can't hold a {type(node).__name__}")
        nodes.append(node)
    end = Exit(name=layer.name, inputs=placed(layer.states), shape=layer.shape, layer=layer)
    return [*nodes, end]
