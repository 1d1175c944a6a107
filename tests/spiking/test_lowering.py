import math
from dataclasses import replace

import numpy as np
import pytest

from hwgen import golden
from hwgen import graph as g
from hwgen.errors import InputError
from hwgen.network import SpikePool
from hwgen.spiking import ENCODERS, SpikingOptions, to_network, to_rates
from hwgen.spiking.encoder_fit import fit_input
from hwgen.spiking.lowering import lower
from hwgen.spiking.simulate import trace_values
from hwgen.spiking.spikable import spikable
from hwgen.window import Window
from tests.quantize.graphs import Builder, normal_samples, random_graph
from tests.spiking.graphs import convolve, pool, residual_graph


def lowered(graph, x):
    """The layers, and their logits for inputs that pass the encoder without loss."""
    graph = spikable(graph)
    fitted = fit_input(graph, x, "current", 25)
    layers = lower(graph, fitted)
    values = g.trace(graph, x)[fitted.tensor].reshape(len(x), *fitted.encoding.shape)
    encoded = ((values - fitted.offset) / fitted.gain).reshape(len(x), -1)
    return layers, trace_values(layers, encoded)[len(layers) + 1]


def assert_exact(graph, x=None):
    x = normal_samples(graph, 20) if x is None else x
    layers, logits = lowered(graph, x)
    expected = g.trace(graph, x)[-1].reshape(len(x), -1)
    np.testing.assert_allclose(logits, expected, atol=2e-4 * max(np.abs(expected).max(), 1))
    return layers


def plain_relus(graph):
    nodes = [
        g.Relu(name=n.name, inputs=n.inputs, shape=n.shape, max_value=getattr(n, "max_value", None))
        if isinstance(n, g.Relu | g.Sigmoid | g.Tanh)
        else n
        for n in graph.nodes
    ]
    return replace(graph, nodes=tuple(nodes))


def test_random_graphs_lower_exactly_or_are_refused_by_name():
    converted = 0
    for seed in range(200):
        graph = plain_relus(random_graph(seed))
        if not graph.nodes or math.prod(graph.output_shape) == 1:
            continue
        graph = replace(graph, stated_task="classification")
        x = normal_samples(graph, 12) + seed % 3 * 3
        try:
            assert_exact(graph, x)
        except InputError as error:
            assert any(f"{node.name!r} can't spike" in str(error) for node in graph.nodes)
            continue
        options = SpikingOptions(
            steps=3, encoder=ENCODERS[seed % 4], mapping="paper" if seed % 5 == 0 else "balanced"
        )
        network = to_network(to_rates(graph, x, options))
        assert golden.run(network, golden.encode(network, x)).max() <= 3
        converted += 1
    assert converted > 80


def test_only_relus_max_pools_and_the_output_become_layers():
    layers = assert_exact(residual_graph())
    assert [layer.inputs for layer in layers] == [(1,), (2,), (3,), (4, 3), (5, 3), (6,)]
    assert isinstance(layers[1], SpikePool)
    assert layers[2].synapses[0].groups == layers[3].synapses[1].groups == 6


@pytest.mark.parametrize("normalised", [False, True])
def test_a_relu_after_a_max_pool_moves_ahead_of_it(normalised):
    builder = pool(convolve(Builder((8, 2)), 3), "max")
    if normalised:
        builder.affine([1, 2, 0.5], [0.3, -0.2, 0])
    assert len(assert_exact(builder.relu().flatten().dense(2).graph())) == 3


def test_an_offset_stops_at_the_padding():
    builder = convolve(Builder((8, 2)), 3).relu().affine([1, -2, 3], [1, 2, -1])
    graph = convolve(builder, 2, name="second").relu().flatten().dense(2).graph()
    assert assert_exact(graph)[1].name == "second offset"
    x = normal_samples(graph, 50)
    for options in (
        SpikingOptions(),
        SpikingOptions(reset="zero"),
        SpikingOptions(mapping="paper"),
    ):
        network = to_network(to_rates(graph, x, options))
        assert all(step[2].all() for step in golden.spike_steps(network, golden.encode(network, x)))


def test_a_large_average_pool_gets_neurons_of_its_own():
    builder = pool(convolve(Builder((256, 1)), 16).relu(), "average", 64, 64)
    layers = assert_exact(builder.flatten().dense(32).relu().dense(2).graph())
    assert (layers[1].shape, layers[1].synapses[0].groups) == ((4, 16), 16)


def test_the_encoder_takes_the_shape_that_the_first_layer_reads():
    builder = Builder((4, 10)).add(g.Reshape, (4, 10, 1))
    builder.linear(Window((4, 10, 1), (4, 8), (1, 3)), (4, 8, 2)).relu().flatten().dense(2)
    assert assert_exact(builder.graph())[0].synapses[0].window.input == (4, 10, 1)


@pytest.mark.parametrize("hard", [False, True])
def test_a_final_sigmoid_becomes_two_opposed_neurons(hard):
    builder = Builder((5,)).dense(8).relu().dense(1)
    x = normal_samples(builder.graph(), 20)
    z = g.run(builder.graph(), x)
    builder.affine([0.2], [0.5]).relu(max_value=1.0) if hard else builder.add(g.Sigmoid)
    _, logits = lowered(builder.graph(probability=True), x)
    np.testing.assert_allclose(logits, np.hstack([-z, z]) / 2, atol=1e-5)


@pytest.mark.parametrize(
    ("add", "reason"),
    [
        (lambda b: b.add(g.Tanh, name="odd"), "tanh"),
        (lambda b: b.add(g.Sigmoid, name="odd"), "sigmoid"),
        (lambda b: b.relu(negative_slope=0.1, name="odd"), "leaky"),
        (lambda b: b.relu(threshold=0.5, name="odd"), "step"),
        (lambda b: pool(b, "max", name="odd"), "signed"),
        (lambda b: pool(b.relu().affine([1, -1, 1, 1], [0] * 4), "max", name="odd"), "signed"),
        (lambda b: convolve(b.relu().add(g.Reshape, (16, 2)), 2, name="odd"), "regrouped"),
        (
            lambda b: convolve(b.relu().add(g.Transpose, (4, 8), axes=(1, 0)), 2, name="odd"),
            "regrouped",
        ),
    ],
)
def test_a_layer_that_cannot_spike_is_refused_by_name(add, reason):
    graph = add(convolve(Builder((8, 2)), 4)).flatten().dense(2).graph()
    with pytest.raises(InputError, match=f"Layer 'odd' can't spike: .*{reason}"):
        to_rates(graph, normal_samples(graph, 10), SpikingOptions())


@pytest.mark.parametrize(("shape", "units", "softmax"), [((4,), 1, False), ((3, 4), 2, True)])
def test_outputs_that_are_not_one_class_are_refused(shape, units, softmax):
    graph = Builder(shape).dense(units, name="head").graph(softmax=softmax)
    with pytest.raises(InputError, match="'head' can't spike: the spike counter picks"):
        spikable(graph)
