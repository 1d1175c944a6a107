"""`auto` on small networks: joint rounding, and the price of adders."""

from dataclasses import replace

import numpy as np
import pytest

from hwgen import graph as g
from hwgen import network as n
from hwgen.quantize import quantize
from hwgen.quantize.analysis.calibration import calibrate
from hwgen.quantize.analysis.coding import Choice
from hwgen.quantize.analysis.fidelity import Fidelity
from hwgen.quantize.analysis.plan import make_plan
from hwgen.quantize.lower.assemble import assemble
from hwgen.quantize.rounding.distillation import Distillation
from hwgen.quantize.rounding.equalisation import equalise_channels
from hwgen.quantize.rounding.joint import JointRounding
from hwgen.quantize.schemes import Shift, signed_digits
from hwgen.quantize.search import precision
from hwgen.quantize.search.costs import is_unrolled, scheme_cost
from hwgen.window import Window
from tests.quantize.graphs import Builder, agreement, dense_graph, normal_samples, output_error


def fidelity_of(graph, count=600):
    plan = make_plan(graph, keep_weights=False)
    return Fidelity(calibrate(plan, normal_samples(graph, count)), 0.01)


def adders(network):
    return sum(int(signed_digits(layer.weights).sum()) for layer, _ in n.linear_layers(network))


def grouped_graph():
    window = Window((5, 2, 4), (5, 1), kernel=(3, 2), before=(1, 0))
    builder = Builder((5, 2, 4)).linear(window, (5, 1, 6), groups=2).add(g.Tanh)
    return builder.flatten().dense(3).graph()


def test_slope_and_hessian_describe_the_loss():
    distillation = Distillation(fidelity_of(grouped_graph()))
    change = np.random.default_rng(0).normal(size=len(distillation.exact)) * 1e-4
    loss, slope = distillation.loss_and_slope(distillation.exact + change)
    assert distillation.loss(distillation.exact) == 0
    assert slope @ change == pytest.approx(loss, rel=0.01)
    assert change @ distillation.hessian() @ change == pytest.approx(loss, rel=0.1)


@pytest.mark.parametrize("graph", [replace(dense_graph(), softmax=False), grouped_graph()])
def test_joint_rounding_errs_less_and_a_price_saves_adders(graph):
    graph.nodes[0].weights[..., 0, :] = 0
    fidelity, unseen = fidelity_of(graph), normal_samples(graph, 1000, seed=2)
    distillation = Distillation(fidelity)
    bits = dict.fromkeys(range(len(distillation.plan.steps) + 1), 16)
    choice = Choice(
        dict.fromkeys(distillation.nodes, Shift(2, 10)), bits, "accurate", fine_scales=True
    )
    base = assemble(fidelity.calibration, choice)
    rounding = JointRounding(distillation, distillation.hessian(), base)
    joint, loss = rounding.round(base)
    assert fidelity.measure(joint).load < 0.85 * fidelity.measure(base).load
    assert max(signed_digits(layer.weights).max() for layer in joint.network.layers) == 2
    assert not joint.network.layers[0].weights[..., 0, :].any()

    pruned, greater = rounding.round(base, rounding.price_for(base, 3 * loss))
    assert adders(pruned.network) < 0.85 * adders(joint.network)
    assert 2 * loss < greater < 10 * loss
    assert output_error(graph, pruned.network, unseen) < 0.08


def test_equalisation_finds_scales_that_were_hidden_in_the_weights():
    rng, scheme = np.random.default_rng(0), Shift(1, 10)
    hidden = 2 ** (rng.integers(128, size=6) / 128)
    weights = 2.0 ** rng.integers(-3, 1, (1, 6, 20)) / hidden[:, None] * rng.uniform(1, 2, 20)
    octaves = np.log2(equalise_channels(weights, weights**-2, scheme) / hidden)
    assert np.abs((octaves - octaves[0] + 0.5) % 1 - 0.5).max() < 0.02


@pytest.mark.parametrize("sizes", [(12, 16, 8, 4), (12, 32, 24, 4)])
def test_auto_needs_fewer_adders_and_holds_the_tolerance(sizes, monkeypatch):
    graph = dense_graph(sizes=sizes)
    x = normal_samples(graph, 1000)
    network = quantize(graph, x).network
    assert agreement(graph, network, normal_samples(graph, 10_000, seed=2)) >= 99
    monkeypatch.setattr(
        precision, "search_jointly", lambda fidelity, allocator, found, progress: found
    )
    assert adders(network) < 0.9 * adders(quantize(graph, x).network)


@pytest.mark.parametrize(("kind", "unrolled"), [(g.Add, True), (g.Multiply, False)])
def test_only_additive_operations_are_priced_as_unrolled(kind, unrolled):
    graph = Builder((4,)).dense(4).add(kind, inputs=(0, 1)).graph()
    assert is_unrolled(make_plan(graph, keep_weights=False)) == unrolled


def test_a_depthwise_weight_keeps_all_pes_waiting():
    window = Window((20, 1, 32), (18, 1), kernel=(3, 1))
    graph = Builder((20, 32)).linear(window, (18, 32), groups=32).dense(32).graph()
    plan = make_plan(graph, keep_weights=False)
    depthwise, dense = (scheme_cost(plan, tensor, Shift.of(2)) for tensor in (1, 2))
    assert plan.steps[0].products < plan.steps[1].products / 10
    assert depthwise > dense
