"""New weights for a built Network."""

import copy
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest

from hwgen import graph as g
from hwgen import network as n
from hwgen.errors import InputError
from hwgen.quantize import quantize, refit
from tests.quantize.graphs import Builder, dense_graph, normal_samples, output_error, random_graph
from tests.quantize.recurrent_graphs import STACKS, recurrent_graph


def tune(graph, which=-1, strength=0.5):
    tuned, rng = copy.deepcopy(graph), np.random.default_rng(3)
    node = [node for node, _ in tuned.linears()][which]
    node.weights[...] *= 1 - strength * rng.random(node.weights.shape)
    node.bias[...] += strength * rng.normal(size=node.bias.shape) * node.weights.std()
    return tuned


def changed(network, new):
    """The Linears that differ. Each keeps all that the hardware was built for."""
    found = []
    assert (new.input, new.output, new.formats) == (network.input, network.output, network.formats)
    pairs = zip(n.linear_layers(network), n.linear_layers(new), strict=True)
    for index, ((old, format), (layer, _)) in enumerate(pairs):
        assert n.weight_limits(old, format).admit(layer)
        assert np.array_equal(layer.shift, old.shift)
        assert (layer.activation, layer.levels) == (old.activation, old.levels)
        if layer is not old:
            found.append(index)
    return found


@cache
def built(weights):
    graph = replace(dense_graph(), softmax=False)
    return graph, quantize(graph, normal_samples(graph, 400), weights=weights).network


@pytest.mark.parametrize("weights", ["auto", "shift:2", "fixed:8", "log:5"])
@pytest.mark.parametrize("count", [3, 200])
def test_last_layer_follows_the_tuned_model(weights, count):
    graph, network = built(weights)
    tuned, unseen = tune(graph), normal_samples(graph, 500, seed=2)
    new = refit(network, graph, tuned, normal_samples(graph, count, seed=3))
    assert changed(network, new) == [2]
    before = output_error(graph, network, unseen)
    assert output_error(tuned, new, unseen) < 2 * before < output_error(tuned, network, unseen)


@pytest.fixture(scope="module")
def recurrent():
    graph = recurrent_graph(STACKS["stacked"])
    x = normal_samples(graph, 200)
    return graph, x, quantize(graph, x, weights="shift:4", act_bits=14).network


@pytest.mark.parametrize("which", [0, 2, 6, -1])
def test_any_layer_of_a_recurrent_network(recurrent, which):
    graph, x, network = recurrent
    tuned = tune(graph, which)
    new = refit(network, graph, tuned, x)
    assert len(changed(network, new)) == 1
    assert output_error(tuned, new, x) < output_error(tuned, network, x) / 4


@pytest.mark.parametrize("seed", range(30))
def test_random_graph(seed):
    graph = random_graph(seed, jumps=False)
    x = normal_samples(graph, 100)
    network = quantize(graph, x, weights="shift:4", act_bits=14).network
    tuned = tune(graph, strength=0.2) if any(graph.linears()) else graph
    new = refit(network, graph, tuned, x)
    assert len(changed(network, new)) == (tuned is not graph)
    assert output_error(tuned, new, x) < 0.03


def test_new_bias_leaves_the_weights_alone():
    graph, network = built("auto")
    x, tuned = normal_samples(graph, 200), copy.deepcopy(graph)
    tuned.nodes[-1].bias[1] += 2
    old, new = network.layers[-1], refit(network, graph, tuned, x[:1]).layers[-1]
    np.testing.assert_array_equal(new.weights, old.weights)
    moved = (new.bias - old.bias) * old.meaning.sum_scale
    np.testing.assert_allclose(moved, [0, 2, 0, 0], atol=0.01)


def test_weights_beyond_the_limits_are_clipped():
    graph = dense_graph()
    x = normal_samples(graph, 200)
    network, tuned = quantize(graph, x, weights="shift:2").network, copy.deepcopy(graph)
    tuned.nodes[-1].weights[...] *= 1e6
    assert changed(network, refit(network, graph, tuned, x)) == [2]


def test_weights_of_an_unknown_operation_are_not_silently_left_as_they_were():
    @dataclass(frozen=True, eq=False, kw_only=True)
    class Gate(g.Node):
        weights: np.ndarray

    graph, network = built("shift:2")
    old, new = (Builder((12,)).add(Gate, weights=np.full(12, k)).graph() for k in (1, 2))
    with pytest.raises(InputError, match="more than its weights"):
        refit(network, old, new, normal_samples(graph, 5))


def test_what_no_update_can_change_is_refused():
    graph = Builder((3,)).affine([1, 2, 3], [0, 0, 0]).dense(4).relu().dense(2).graph()
    x = normal_samples(graph, 50)
    network = quantize(graph, x, weights="shift:2").network
    leaky, scaled, broken = (copy.deepcopy(graph) for _ in range(3))
    relu = replace(graph.nodes[2], negative_slope=0.1)
    leaky = replace(leaky, nodes=(*graph.nodes[:2], relu, graph.nodes[3]))
    scaled.nodes[0].gain[0] = 5
    broken.nodes[1].weights[...] = np.nan
    for tuned, reason in ((leaky, "more than its"), (scaled, "scales its input"), (broken, "NaN")):
        with pytest.raises(InputError, match=reason):
            refit(network, graph, tuned, x)
    other = Builder((3,)).dense(2).add(g.Tanh).graph()
    with pytest.raises(InputError, match="not built from this model"):
        refit(network, other, other, x)
    old = replace(network, layers=tuple(replace(k, meaning=None) for k in network.layers))
    with pytest.raises(InputError, match="Build it again"):
        refit(old, graph, tune(graph), x)
