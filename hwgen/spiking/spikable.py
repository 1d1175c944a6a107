"""Which graphs can spike, and the form in which they do."""

from dataclasses import replace

import numpy as np

from hwgen import graph as g
from hwgen.errors import InputError
from hwgen.spiking.refusal import refusal
from hwgen.tasks import Binary, Classification
from hwgen.window import Window

_HARD_SIGMOID_SLOPE = 0.2


def spikable(graph: g.Graph) -> g.Graph:
    """A graph of the same classes that ends in a logit for each, with ReLUs ahead of max pools."""
    from hwgen.spiking.lowering import LOWERING  # SciPy is slow to import

    for node in graph.nodes:  # a last sigmoid is about to go
        if (reason := LOWERING.refusal(node)) and not isinstance(node, g.Curve):
            raise refusal(node, reason)
    graph = _to_logits(as_classifier(graph))
    for node in graph.nodes:
        if reason := LOWERING.refusal(node):
            raise refusal(node, reason)
        if isinstance(node, g.Relu) and node.negative_slope:
            raise refusal(node, "a firing rate can't follow a leaky ReLU. Train with a plain one")
        if isinstance(node, g.Relu) and (node.threshold or node.max_value == 0):
            raise refusal(node, "a firing rate can't follow its step. Train with a plain ReLU")
        if isinstance(node, g.Linear) and not np.isfinite(node.weights.sum() + node.bias.sum()):
            raise InputError(f"Layer {node.name!r} has NaN or infinite weights. Train it again.")
    return replace(graph, nodes=_rectified_before_pools(graph.nodes))


def as_classifier(graph: g.Graph) -> g.Graph:
    """The graph with a task of one class an inference, which is all that a spike counter gives."""
    if not graph.nodes:
        raise InputError("The model has no layer that could spike.")
    task, last = graph.task, graph.nodes[-1]
    if isinstance(task, Binary) or any(isinstance(own, Classification) for own in task.readings):
        return replace(graph, stated_task=Binary.name if task.size == 1 else Classification.name)
    if task.size == 1:
        raise refusal(
            last,
            "the spike counter picks a class, and this is one output without a sigmoid. "
            "If it is a logit, give --task binary",
        )
    if task.decides and task.steps > 1:
        raise refusal(
            last, "the spike counter picks one class, not one a position. Pool or flatten first"
        )
    raise refusal(
        last,
        f"the spike counter picks one class, and this model's task is {task.name}. If its outputs "
        "are one score a class, give --task classification",
    )


def _to_logits(graph: g.Graph) -> g.Graph:
    nodes, last, task = graph.nodes, graph.nodes[-1], graph.task
    if task.threshold is None:
        if isinstance(last, g.Sigmoid):
            # The largest sigmoid is that of the largest logit.
            nodes = (*nodes[:-1], g.Reshape(name=last.name, inputs=last.inputs, shape=last.shape))
        return replace(graph, nodes=nodes)
    gain, middle = (1 / _HARD_SIGMOID_SLOPE, 0.5) if task.threshold else (1.0, 0.0)
    source: tuple[int, ...] = (len(nodes),)
    if isinstance(last, g.Sigmoid):
        gain, middle = 1.0, 0.0
    if isinstance(last, g.Sigmoid) or (isinstance(last, g.Relu) and task.threshold):
        nodes, source = nodes[:-1], last.inputs
    # The softmax of -z/2 and z/2 is the sigmoid of z.
    signs = np.array([-gain, gain]) / 2
    pair = g.Linear(
        name=last.name,
        inputs=source,
        shape=(2,),
        window=Window.pointwise(1, 1),
        weights=signs.reshape(1, 1, 1, 2),
        bias=-middle * signs,
    )
    return replace(graph, nodes=(*nodes, pair), softmax=True, probability=False, stated_task="auto")


def _rectified_before_pools(original: tuple[g.Node, ...]) -> tuple[g.Node, ...]:
    """Moves a ReLU ahead of the max pool that it follows, with a rising Affine between them."""
    nodes = list(original)
    readers = [tensor for node in nodes for tensor in node.inputs]
    for index in reversed(range(1, len(nodes))):
        pool, after = nodes[index - 1], nodes[index]
        if not (isinstance(pool, g.Pool) and pool.kind == "max"):
            continue
        chain = [after]
        by_channel = after.shape[-1] == pool.window.channels
        if isinstance(after, g.Affine) and after.gain.min() >= 0 and by_channel:
            chain = nodes[index : index + 2]
        linked = all(
            node.inputs == (tensor,) and readers.count(tensor) == 1
            for tensor, node in enumerate(chain, index)
        )
        if linked and isinstance(chain[-1], g.Relu):
            moved = [replace(node, shape=pool.window.input) for node in chain]
            inputs = [node.inputs for node in (pool, *chain)]
            nodes[index - 1 : index + len(chain)] = [
                replace(node, inputs=source)
                for node, source in zip((*moved, pool), inputs, strict=True)
            ]
    return tuple(nodes)
