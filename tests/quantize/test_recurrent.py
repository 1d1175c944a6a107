"""Recurrent layers and products, from float to integer."""

import json
from dataclasses import replace

import numpy as np
import pytest

from hwgen import golden
from hwgen import graph as g
from hwgen import network as n
from hwgen.frontend import read_keras
from hwgen.quantize import quantize
from hwgen.quantize.analysis.gradients import gradients
from hwgen.quantize.analysis.plan import make_plan
from tests.quantize.graphs import Builder, agreement, integer_outputs, normal_samples, output_error
from tests.quantize.recurrent_graphs import ALL, STACKS, dense, recurrent_graph, rnn


def cells(network):
    return [layer for layer in network.layers if isinstance(layer, n.Recurrent)]


@pytest.mark.parametrize("name", STACKS)
def test_plan_and_its_gradient_follow_the_graph(name):
    graph = recurrent_graph(STACKS[name])
    plan, x = make_plan(graph, keep_weights=False), normal_samples(graph, 3)
    before, after = plan.trace(x)
    np.testing.assert_allclose(after[-1], g.run(graph, x), atol=1e-12)

    def logits(x):
        return plan.logits(*plan.trace(x))

    rng = np.random.default_rng(0)
    direction, nudge = rng.normal(size=after[-1].shape), rng.normal(size=x.shape) * 1e-7
    expected = ((logits(x + nudge) - logits(x - nudge)) * direction).sum(axis=1) / 2
    by_input = gradients(plan, before, after, direction)[1][0]
    np.testing.assert_allclose((by_input * nudge.reshape(3, -1)).sum(axis=1), expected, rtol=1e-4)


@pytest.mark.parametrize("name", STACKS)
def test_auto_holds_the_tolerance_on_unseen_inputs(name):
    graph = recurrent_graph(STACKS[name])
    result = quantize(graph, normal_samples(graph, 600))
    unseen = normal_samples(graph, 1500, seed=2)
    assert agreement(graph, result.network, unseen) >= 99
    assert output_error(graph, result.network, unseen) < 0.04
    assert len(json.loads(json.dumps(result.layers))) == len(result.network.layers)


@pytest.mark.parametrize("name", ["lstm", "gru", "old gru", "relu simple", "stacked"])
@pytest.mark.parametrize(
    ("weights", "error"),
    [("shift", 0.4), ("shift:3", 0.04), ("fixed:8", 0.04), ("dorefa:6", 0.1), ("paper", 0.15)],
)
def test_named_scheme(name, weights, error):
    graph = recurrent_graph(STACKS[name])
    network = quantize(graph, normal_samples(graph, 200), weights=weights, act_bits=11).network
    assert output_error(graph, network, normal_samples(graph, 200, seed=2)) < error
    assert {layer.scheme for layer, _ in n.linear_layers(network) if layer.groups == 1} == {weights}


@pytest.mark.parametrize("name", STACKS)
@pytest.mark.parametrize("bits", [2, 24])
def test_extreme_widths_give_a_network(name, bits):
    graph = recurrent_graph(STACKS[name])
    x = normal_samples(graph, 40)
    network = quantize(graph, x, weights="shift:5", act_bits=bits).network
    assert output_error(graph, network, x) < (3 if bits == 2 else 0.01)


def test_state_far_smaller_than_its_factors_is_shifted_back():
    graph = replace(recurrent_graph([rnn("LSTM", **ALL)]), loss="categorical")
    candidate, output_gate = graph.nodes[0].cell[5], graph.nodes[0].cell[7]
    for array in (candidate.weights, candidate.bias, output_gate.weights):
        array[...] /= 1000
    output_gate.bias[...] = -6.5
    x = normal_samples(graph, 100)
    network = quantize(graph, x, weights="shift:5", act_bits=16).network
    assert cells(network)[0].cell[-1].name.endswith("(rescale)")
    assert output_error(graph, network, x) < 0.3


def test_trained_powers_of_two_are_kept():
    def powers(weights):
        return np.sign(weights) * 2 ** np.rint(np.log2(np.abs(weights))).clip(-5, 1)

    graph = recurrent_graph(STACKS["lstm"], adjust=powers)
    network = quantize(graph, normal_samples(graph, 400)).network
    kept = [layer for layer, _ in n.linear_layers(network) if layer.groups == 1]
    for layer, (node, _) in zip(kept, graph.linears(), strict=True):
        scales = layer.meaning.sum_scale / layer.meaning.input_scale[:, None]
        np.testing.assert_array_equal(layer.weights * scales, node.weights)
    assert agreement(graph, network, normal_samples(graph, 1000, seed=2)) >= 99


@pytest.mark.parametrize("kind", ["LSTM", "GRU"])
@pytest.mark.parametrize(("options", "limit"), [({}, 0.03), ({"act_bits": 10}, 0.08)])
def test_no_drift_over_500_steps(kind, options, limit):
    """The gates hold the state for some 20 steps, and the inputs wander slowly."""
    graph = recurrent_graph([rnn(kind, 4, **ALL)], shape=(500, 2), hold=3.0)
    x = normal_samples(graph, 60)
    x = x / 2 + np.sin(x[:, :1] * np.arange(500)[:, None] / 30 + 3 * x[:, 1:2])
    network = quantize(graph, x[:40], weights="shift:4", tolerance=3, **options).network
    exact = g.run(graph, x[40:])
    error = golden.decode(network, integer_outputs(network, x[40:])) - exact
    by_fifth = np.sqrt(np.mean(error.reshape(20, 5, -1) ** 2, axis=(0, 2))) / exact.std()
    assert by_fifth.max() < limit
    assert by_fifth[-1] < 2 * by_fifth[1]


def test_cell_is_cheap_to_run():
    graph = recurrent_graph(STACKS["stacked"])
    result = quantize(graph, normal_samples(graph, 200), weights="shift:2", act_bits=8)
    curves = set()
    for layer in cells(result.network):
        formats = layer.cell_formats(result.network.formats[layer.inputs[0]])
        for part in layer.cell:
            if isinstance(part, n.Multiply):
                assert formats[part.inputs[1]].bits <= formats[part.inputs[0]].bits
            curves.add(getattr(part, "activation", None))
    assert sorted(curve.kind for curve in curves - {None}) == ["sigmoid", "tanh"]
    lstm = [row for row in result.layers if row["kind"] == "recurrent"][-1]
    assert lstm["state_bits"][1] == 12
    assert lstm["parameters"] == 4 * 6 * (8 + 6 + 1) == sum(r["parameters"] for r in lstm["cell"])


def test_state_that_runs_away_is_named():
    graph = recurrent_graph([rnn("SimpleRNN", 2, "relu"), dense()])
    graph.nodes[0].cell[1].weights[0, 0, 3:] = 2 * np.eye(2)
    warnings = quantize(graph, normal_samples(graph, 400), weights="shift:3").warnings
    assert any("'simplernn' grows" in warning for warning in warnings)
    calm = recurrent_graph(STACKS["lstm"], hold=5.0)
    assert not any("state" in w for w in quantize(calm, normal_samples(calm, 400)).warnings)


def test_state_that_rounding_drives_to_its_limit_is_named():
    """Eq. 9's sigmoid is 1 from 4 up, so the cell forgets nothing."""
    graph = recurrent_graph([rnn("LSTM", 1)], shape=(400, 1), adjust=np.zeros_like)
    forget, candidate = graph.nodes[0].cell[3], graph.nodes[0].cell[5]
    forget.bias[...], candidate.bias[...] = 4.01, 1.0
    options = {"weights": "shift:3", "act_bits": 8, "sigmoid": "paper"}
    warnings = quantize(graph, normal_samples(graph, 20), **options).warnings
    assert any("'lstm' saturates" in warning for warning in warnings)


def test_product_outside_a_cell():
    builder = Builder((6,)).dense(6).add(g.Sigmoid)
    graph = builder.add(g.Multiply, inputs=(2, 0)).relu().dense(3).graph()
    graph = replace(graph, softmax=True)
    network = quantize(graph, normal_samples(graph, 600)).network
    assert agreement(graph, network, normal_samples(graph, 2000, seed=2)) >= 99


@pytest.mark.parametrize("calibrated", [True, False])
def test_lstm_that_others_trained(data_root, calibrated):
    graph = read_keras(data_root / "keras-models/hls4ml-lstm/KERAS_lstm_model.json")
    x = normal_samples(graph, 3000)
    x = x if calibrated else x.clip(-1, 1)
    network = quantize(graph, x[:1000] if calibrated else None).network
    assert agreement(graph, network, x[1000:]) >= 99
