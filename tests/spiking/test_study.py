import json
from dataclasses import replace

import numpy as np
import pytest

from hwgen import golden
from hwgen import graph as g
from hwgen.network import Neurons
from hwgen.spiking import SpikingOptions, study, to_network, to_rates
from hwgen.spiking.paper_cost import (
    PAPER_EFFICIENCY,
    count_operations,
    efficiency_factor,
    figure_of_merit,
    scores,
)
from hwgen.spiking.study import fan_out
from tests.quantize.graphs import Builder, normal_samples
from tests.spiking.graphs import convolve, residual_graph
from tests.spiking_networks import random_spiking_network


def additions(group, spikes):
    return golden.convolve(group.window, np.ones_like(group.weights), group.groups, spikes).sum()


def test_fan_out_counts_every_addition():
    for seed in range(40):
        for layer in random_spiking_network(seed).layers:
            for group in getattr(layer, "synapses", ()):
                spikes = np.random.default_rng(seed).integers(9, size=np.prod(group.window.input))
                assert spikes @ fan_out(group) == additions(group, spikes[np.newaxis])


def test_the_study_agrees_with_the_golden_run():
    graph = residual_graph()
    x = normal_samples(graph, 60)
    network = to_network(to_rates(graph, x, SpikingOptions()))
    labels = np.arange(60) % 3
    found = study(graph, network, x, labels)
    run = golden.run_spiking(network, golden.encode(network, x))
    classes = run.counts[-1].argmax(axis=1)
    ops = sum(
        additions(group, run.counts[source - 1])
        for layer in network.layers
        if isinstance(layer, Neurons)
        for group, source in zip(layer.synapses, layer.inputs, strict=True)
    )
    assert json.loads(json.dumps(found)) == found
    assert found["mean_steps"] == pytest.approx(run.steps.mean()) and found["mean_steps"] < 25
    assert found["spikes"] == pytest.approx(sum(c.sum() for c in run.counts[:-1]) / 60)
    assert found["synaptic_ops"] == pytest.approx(ops / 60)
    rate = run.counts[1].mean(axis=1).sum() / run.steps.sum()
    assert found["layers"][1]["rate_pct"] == pytest.approx(100 * rate)
    assert found["by_steps"][-1] == {
        "steps": 25,
        "accuracy": pytest.approx(100 * np.mean(classes == labels)),
        "agreement": pytest.approx(100 * np.mean(classes == g.run(graph, x).argmax(axis=1))),
    }
    short = golden.run(replace(network, steps=5), golden.encode(network, x)).argmax(axis=1)
    assert found["by_steps"][4]["accuracy"] == pytest.approx(100 * np.mean(short == labels))


def test_complexity_follows_the_papers_equations():
    graph = convolve(Builder((10, 2)), 4).relu().flatten().dense(3).graph(softmax=True)
    x = normal_samples(graph, 20)
    network = to_network(to_rates(graph, x, SpikingOptions(steps=10)))
    model = study(graph, network, x, None)["paper_model"]
    assert count_operations(graph).multiplications == 10 * 3 * 2 * 4 + 40 * 3
    assert model["cnn"]["complexity"] == (10 * (3 + 3 + 1 - 1) * 2 * 4 + 40 * 3) * 4 * 8
    assert model["spiking"]["complexity"] == (10 * (3 + 1 - 1) * 2 * 4 + 40 * 3) * 2 * 10
    assert model["spiking"]["figure_of_merit"] is None


def test_the_papers_own_figures_come_out():
    # It rounds the reductions to 88% and 89% first, and so prints 7.58.
    assert efficiency_factor(10) == pytest.approx(7.58, rel=0.07)
    assert figure_of_merit(95.2, 1, 2.39e6 + 2.84e6 + 0.33e6) == pytest.approx(17.12, abs=0.01)
    assert figure_of_merit(92.7, PAPER_EFFICIENCY, 2.39e6 + 0.33e6) == pytest.approx(61, abs=0.05)


def test_scores():
    found = scores(np.array([0, 0, 0, 0, 1, 1, 2, 2]), np.array([0, 0, 0, 1, 1, 1, 2, 0]), 3)
    precision, recall = 100 * (2 / 3 + 1 / 2) / 2, 75
    f1 = 2 * precision * recall / (precision + recall)
    expected = {"accuracy": 75, "precision": precision, "recall": recall, "sensitivity": 75}
    assert found == pytest.approx({**expected, "f1": f1, "overall": (150 + f1) / 3})
