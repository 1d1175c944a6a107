"""``log:N`` and ``log-global:N``."""

from dataclasses import replace

import numpy as np
import pytest

from hwgen import graph as g
from hwgen import network as n
from hwgen.quantize import parse_scheme, quantize, round_to_log
from hwgen.quantize.schemes import signed_digits
from tests.quantize.graphs import Builder, dense_graph, normal_samples, output_error, random_graph
from tests.quantize.recurrent_graphs import STACKS, recurrent_graph


def linears(network):
    return [layer for layer, _ in n.linear_layers(network)]


def error_of(graph, weights, count=400):
    network = quantize(graph, normal_samples(graph, count), weights=weights, act_bits=12).network
    return output_error(graph, network, normal_samples(graph, count, seed=2)), network


@pytest.mark.parametrize("bits", range(1, 9))
def test_codebooks_have_a_code_for_zero_and_few_digits(bits):
    for book in parse_scheme(f"log:{bits}").books():
        levels = np.array(book.levels)
        assert (len(levels), levels[0]) == (2**bits, 0)
        assert (np.diff(levels) > 0).all()
        assert signed_digits(levels).max() <= (2 if bits <= 4 else 3)
        assert book.nearest(np.array([-10.0 * book.top, 0.4])).tolist() == [-book.top, 0]


@pytest.mark.parametrize("bits", [3, 4, 5])
def test_levels_are_even_in_the_logarithm(bits):
    for book in parse_scheme(f"log:{bits}").books():
        logs = np.log2(book.levels[1:])
        even = np.linspace(logs[0], logs[-1], len(logs))
        assert np.abs(logs - even).max() < 0.4


def test_each_bit_lowers_the_error():
    errors = [error_of(dense_graph(), f"log:{bits}")[0] for bits in range(1, 7)]
    assert (np.diff(np.log2(errors)) < -0.3).all()
    assert errors[3] < 0.08


@pytest.mark.parametrize("seed", range(40))
def test_every_layer_of_any_graph_has_a_codebook(seed):
    graph, name = random_graph(seed, jumps=False), ("log:5", "log-global:5")[seed % 2]
    error, network = error_of(graph, name, count=100)
    if any(graph.linears()):
        assert all((len(layer.levels), layer.scheme) == (32, name) for layer in linears(network))
    assert error < 0.15


@pytest.mark.parametrize("name", ["lstm", "gru", "hard values", "ave", "stacked"])
def test_a_cell_has_one_codebook(name):
    error, network = error_of(recurrent_graph(STACKS[name]), "log:5")
    assert error < 0.1
    assert all(len(layer.levels) == 32 for layer in linears(network))
    for layer in network.layers:
        gates = [k for k in getattr(layer, "cell", ()) if isinstance(k, n.Linear) and k.groups == 1]
        assert len({gate.levels for gate in gates}) <= 1


def test_global_levels_starve_a_layer_of_small_weights():
    graph = dense_graph()
    graph.nodes[0].weights[...] *= 30
    graph.nodes[2].weights[...] /= 30
    (own, _), (shared, network) = error_of(graph, "log:4"), error_of(graph, "log-global:4")
    assert len({layer.levels for layer in linears(network)}) == 1
    assert len(np.unique(np.abs(network.layers[1].weights))) < 8
    assert shared > 2 * own


def test_batch_norm_that_cannot_fold_gets_a_codebook_of_mantissas():
    gains = np.random.default_rng(0).uniform(0.2, 3, 40)
    builder = Builder((4,)).dense(40).relu().affine(gains, -gains / 2).add(g.Tanh)
    error, network = error_of(builder.dense(3).graph(), "log:4")
    scale = network.layers[1]
    assert (scale.groups, len(scale.levels)) == (40, 16)
    assert error < 0.1


@pytest.mark.parametrize("bits", [1, 3, 5])
def test_weights_trained_onto_a_codebook_are_kept(bits):
    def rounded(node):
        if isinstance(node, g.Recurrent):
            return replace(node, cell=tuple(map(rounded, node.cell)))
        if isinstance(node, g.Linear):
            return replace(node, weights=round_to_log(node.weights, bits))
        return node

    graph = recurrent_graph(STACKS["stacked"])
    graph = replace(graph, nodes=tuple(map(rounded, graph.nodes)))
    error, network = error_of(graph, f"log:{bits}")
    assert error < 0.02
    assert all(len(layer.levels) == 2**bits for layer in linears(network))
    kept = [layer for layer in linears(network) if layer.groups == 1]
    for layer, (node, _) in zip(kept, graph.linears(), strict=True):
        scales = layer.meaning.sum_scale / layer.meaning.input_scale[:, None]
        np.testing.assert_array_equal(layer.weights * scales, node.weights)
