"""Gradual magnitude pruning (Zhu and Gupta 2017). Each weight set to zero saves an adder."""

from itertools import pairwise

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats
from hwgen.training.layers import Arrays, layers_of

# The part of the free stage in which pruning starts and ends. The rest lets the network recover.
_START, _END = 0.1, 0.7


def prune(graph: g.Graph, parameters: Arrays, pace: Arrays, share: float, done: float) -> None:
    """Zeroes weights in place, and their pace. ``done`` is the part of the stage that has run.

    It prunes ``share`` of each member's dense weights, quickly at first and then ever slower.
    A convolution's few weights serve every position, and all stay.
    """
    dense = [name for name, node in layers_of(graph).items() if node.window.positions == 1]
    if not (share and dense):
        return
    due = share * (1 - (1 - np.clip((done - _START) / (_END - _START), 0, 1)) ** 3)
    free = {layer: pace[f"{layer}/kernel"] for layer in dense}
    for member in range(len(free[dense[0]])):
        scores = {layer: _scores(parameters[f"{layer}/kernel"][member]) for layer in dense}
        ranked = np.sort(np.concatenate([score.ravel() for score in scores.values()]))
        for layer, score in scores.items():
            # No layer loses its last weight, whose score is 1.
            free[layer][member][score < ranked[int(due * len(ranked))]] = 0
    # The weights into a unit that nothing reads are wasted too.
    for reader, layer in pairwise(reversed(dense)):
        if _is_sole_reader(graph, reader, layer):
            free[layer] *= np.expand_dims(free[reader].any(axis=-1), -2)
    for layer in dense:
        parameters[f"{layer}/kernel"][free[layer] == 0] = 0


def _is_sole_reader(graph: g.Graph, reader: str, layer: str) -> bool:
    """Whether the graph is a chain, with only ReLUs between the two layers."""
    chain = all(node.inputs == (tensor,) for tensor, node in enumerate(graph.nodes))
    if not (chain and layer.isdigit() and reader.isdigit()):
        return False
    return all(isinstance(node, g.Relu) for node in graph.nodes[int(layer) : int(reader) - 1])


def _scores(kernel: Floats) -> Floats:
    """LAMP scores (Lee et al. 2021): a weight's square over the sum of all that are no smaller.

    Unlike plain magnitudes, these compare between layers, whatever each one's scale.
    """
    squares = kernel.ravel().astype(np.float64) ** 2
    order = np.argsort(-squares, kind="stable")
    scores = np.empty_like(squares)
    scores[order] = squares[order] / np.maximum(np.cumsum(squares[order]), 1e-300)
    return scores.reshape(kernel.shape)
