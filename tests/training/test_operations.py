"""The TensorFlow reading of a Graph against the NumPy one."""

import numpy as np
import pytest

from hwgen import graph as g
from hwgen.training.layers import layers_of, with_weights
from tests.quantize.graphs import normal_samples, random_graph
from tests.quantize.recurrent_graphs import STACKS, recurrent_graph

tf = pytest.importorskip("tensorflow")

from hwgen.training.operations import run_nodes  # noqa: E402

GRAPHS = {seed: random_graph(seed) for seed in range(60)}
GRAPHS |= {name: recurrent_graph(stack, shape=(4, 3)) for name, stack in STACKS.items()}


def test_the_graphs_hold_every_operation():
    nodes = [node for graph in GRAPHS.values() for node in graph.nodes]
    ours = {kind for kind in g.Node.kinds().values() if kind.__module__.startswith("hwgen")}
    assert set(map(type, nodes)) == ours
    assert {node.keep for node in nodes if isinstance(node, g.Recurrent)} == {
        "last",
        "steps",
        "rows",
    }
    assert any(node.groups > 1 for node in nodes if isinstance(node, g.Linear))


@pytest.mark.parametrize("name", GRAPHS)
def test_each_member_computes_its_own_graph_and_has_gradients(name):
    graph = GRAPHS[name]
    layers = layers_of(graph)
    other = with_weights(graph, {key: (-n.weights / 2, n.bias + 0.1) for key, n in layers.items()})
    x = normal_samples(graph, 6).reshape(2, 3, *graph.input_shape)
    weights = {
        key: [
            tf.constant(np.float32([a, b])) for a, b in ((n.weights, m.weights), (n.bias, m.bias))
        ]
        for (key, n), m in zip(layers.items(), layers_of(other).values(), strict=True)
    }
    with tf.GradientTape() as tape:
        tape.watch(sources := [tf.constant(x, tf.float32), weights])
        tensors = run_nodes(with_weights(graph, weights).nodes, sources[:1])
    for member, own in enumerate((graph, other)):
        for found, expected in zip(tensors, g.trace(own, x[member]), strict=True):
            np.testing.assert_allclose(found[member], expected, rtol=1e-4, atol=1e-4)
    for gradient in tf.nest.flatten(tape.gradient(tensors[-1], sources)):
        assert np.isfinite(gradient).all()
