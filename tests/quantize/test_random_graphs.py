from dataclasses import replace

import numpy as np
import pytest

from hwgen import graph as g
from hwgen.quantize import quantize
from hwgen.quantize.analysis.gradients import gradients
from hwgen.quantize.analysis.plan import make_plan
from tests.quantize.graphs import agreement, normal_samples, output_error, random_graph


def test_random_graphs_hold_every_node_kind():
    kinds = {type(node) for seed in range(40) for node in random_graph(seed).nodes}
    # test_recurrent.py has the other two.
    assert kinds == set(g.Node.kinds().values()) - {g.Multiply, g.Recurrent}


@pytest.mark.parametrize("seed", range(150))
def test_rich_settings_track_the_float_graph(seed):
    jumps = seed % 3 == 0
    graph = random_graph(seed, jumps)
    network = quantize(graph, normal_samples(graph, 200), weights="fixed:16", act_bits=16).network
    # A value within rounding of a threshold lands on the wrong side of the jump.
    limit = 0.025 if jumps else 0.008
    assert output_error(graph, network, normal_samples(graph, 200, seed=2)) < limit


@pytest.mark.parametrize("seed", range(200, 240))
def test_weights_on_a_grid_track_the_float_graph(seed):
    graph = random_graph(seed, jumps=False)
    nodes = [
        replace(node, weights=np.round(node.weights * 16) / 16)
        if isinstance(node, g.Linear)
        else node
        for node in graph.nodes
    ]
    graph = replace(graph, nodes=tuple(nodes))
    network = quantize(graph, normal_samples(graph, 200), weights="fixed:8", act_bits=16).network
    assert output_error(graph, network, normal_samples(graph, 200, seed=2)) < 0.005


@pytest.mark.parametrize("seed", range(300, 330))
def test_auto_meets_the_tolerance_on_fresh_inputs(seed):
    graph = random_graph(seed)
    network = quantize(graph, normal_samples(graph, 1000)).network
    assert agreement(graph, network, normal_samples(graph, 3000, seed=2)) >= 99


@pytest.mark.parametrize("seed", range(40))
def test_gradients_match_finite_differences(seed):
    graph = random_graph(seed, jumps=False)
    plan = make_plan(graph, keep_weights=False)
    x, nudge = normal_samples(graph, 4), normal_samples(graph, 4, seed=2) * 1e-7
    traces = plan.trace(x), plan.trace(x + nudge)
    logits = [plan.logits(*trace) for trace in traces]
    direction = np.random.default_rng(3).normal(size=logits[0].shape)
    gradient = gradients(plan, *traces[0], direction)[1][0]
    predicted = (gradient * (traces[1][1][0] - traces[0][1][0])).sum(axis=1)
    measured = (direction * (logits[1] - logits[0])).sum(axis=1)
    np.testing.assert_allclose(predicted, measured, rtol=1e-3, atol=1e-12)
