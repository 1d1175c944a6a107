"""A Graph's Linear nodes by name, and their weights as the trainer's parameters.

A layer is named after the tensor that it makes: "3", or "3.1" for node 1 of a recurrent cell.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hwgen import graph as g

Weights = tuple[Any, Any]  # a kernel and a bias, as arrays or as tensors
Arrays = dict[str, np.ndarray]  # by names such as "3/kernel", each with a first axis of members


def layers_of(graph: g.Graph) -> dict[str, g.Linear]:
    nodes = (own for tensor, node in enumerate(graph.nodes, 1) for own in _named(str(tensor), node))
    return {name: node for name, node in nodes if isinstance(node, g.Linear)}


def with_weights(graph: g.Graph, weights: Mapping[str, Weights]) -> g.Graph:
    """With another kernel and bias in the named layers."""

    def changed(name: str, node: Any) -> Any:
        if isinstance(node, g.Recurrent):
            return replace(node, cell=tuple(changed(*own) for own in _named(name, node)))
        if name in weights:
            return replace(node, weights=weights[name][0], bias=weights[name][1])
        return node

    return replace(graph, nodes=tuple(changed(str(t), n) for t, n in enumerate(graph.nodes, 1)))


def _named(name: str, node: g.Node) -> Iterator[tuple[str, g.Node]]:
    if isinstance(node, g.Recurrent):
        yield from ((f"{name}.{number}", inner) for number, inner in enumerate(node.cell))
    else:
        yield name, node
