"""Logit centring: removes what a softmax's inputs have in common, which it ignores."""

from dataclasses import replace

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats

# A smaller common part costs a few bits at most, and the logits then stay the model's own.
_DOMINANT = 16
_SAMPLES = 256


def common_mode_dominates(graph: g.Graph, samples: Floats) -> bool:
    """Whether the logits move together so much that codes would lose their differences."""
    if not graph.softmax or _last_linear(graph) is None:
        return False
    some = samples[:: max(len(samples) // _SAMPLES, 1)]
    with np.errstate(all="ignore"):  # calibration names the layer that overflows
        logits = g.run(replace(graph, softmax=False), some).reshape(-1, graph.output_shape[-1])
        common = logits.mean(axis=1, keepdims=True)
        return bool(common.std() > _DOMINANT * (logits - common).std())


def centre_logits(graph: g.Graph) -> g.Graph:
    node = _last_linear(graph)
    assert node is not None
    weights = node.weights - node.weights.mean(axis=-1, keepdims=True)
    centred = replace(node, weights=weights, bias=node.bias - node.bias.mean())
    return replace(graph, nodes=tuple(centred if own is node else own for own in graph.nodes))


def _last_linear(graph: g.Graph) -> g.Linear | None:
    """The node whose channels are the logits, but for reshapes and averages."""
    for index, node in reversed(list(enumerate(graph.nodes))):
        if isinstance(node, g.Linear):
            fits = node.groups == 1 and len(node.bias) == graph.output_shape[-1]
            return node if fits else None
        averages = isinstance(node, g.Pool) and node.kind == "average"
        if node.inputs != (index,) or not (averages or isinstance(node, g.Reshape)):
            return None
    return None
