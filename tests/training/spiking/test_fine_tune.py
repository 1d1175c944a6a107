from dataclasses import replace

import numpy as np
import pytest

from hwgen import golden
from hwgen import graph as g
from hwgen.errors import InputError
from hwgen.spiking import SpikingOptions, save_rates, study, to_network, to_rates
from hwgen.training.spiking import fine_tune
from tests.quantize.graphs import dense_graph, normal_samples
from tests.spiking.graphs import balanced, residual_graph

tf = pytest.importorskip("tensorflow")

GRAPH = balanced(dense_graph(sizes=(8, 32, 3)))
X, UNSEEN = normal_samples(GRAPH, 600), normal_samples(GRAPH, 400, seed=2)


def classes(x):
    return g.run(GRAPH, x).argmax(axis=1)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"encoder": "current", "pool": "first", "leak": 0.05},
        {"encoder": "isi", "reset": "zero", "pool": "any", "weights": "fixed:4", "threshold": 0.3},
    ],
)
def test_the_forward_pass_is_the_golden_models(options):
    from hwgen.training.spiking.model import SpikingModel

    graph = residual_graph()
    x = normal_samples(graph, 16)
    model = SpikingModel(to_rates(graph, x, SpikingOptions(**options)))
    rates = model.network(model.first)
    count = tf.function(model.count_spikes, jit_compile=True, autograph=False)
    counts = count(
        {name: np.float32(own) for name, own in model.first.items()},
        tf.constant(rates.encoding.drive(x, 25)),
    )
    network = to_network(rates)
    steps = list(golden.spike_steps(network, golden.encode(network, x)))
    assert len(counts) == len(network.layers) - 2
    for tensor, found in counts.items():
        expected = np.sum([step[tensor - 1] for step in steps], axis=0)
        assert expected.any() and np.array_equal(found, expected)


def test_it_learns_the_labels_and_fires_less():
    # Labels that the float network doesn't give show that training, not conversion, did it.
    y, unseen = (classes(X) + 1) % 3, (classes(UNSEEN) + 1) % 3
    rates, messages = to_rates(GRAPH, X, SpikingOptions()), []
    tuned = fine_tune(
        rates,
        X[:500],
        y[:500],
        validation=(X[500:], y[500:]),
        warm_up=0,
        epochs=20,
        learning_rate=0.1,
        progress=messages.append,
    )
    before, after = (study(GRAPH, to_network(r), UNSEEN, unseen) for r in (rates, tuned))
    assert before["by_steps"][-1]["accuracy"] < 10 and after["by_steps"][-1]["accuracy"] > 80
    assert after["layers"][1]["rate_pct"] < 12 < before["layers"][1]["rate_pct"]
    assert len(messages) == 20 and tuned.comes_from(GRAPH)


def test_the_teacher_can_replace_the_labels_and_a_seed_repeats(tmp_path):
    rates, files = to_rates(GRAPH, X, SpikingOptions(encoder="current")), []
    for name in "ab":
        tuned = fine_tune(
            rates,
            X,
            np.zeros(len(X), int),
            teacher=GRAPH,
            distillation=1,
            augment=lambda x, rng: x + rng.normal(size=x.shape) / 10,
            warm_up=2,
            epochs=1,
        )
        save_rates(tuned, tmp_path / name)
        files.append((tmp_path / name).read_bytes())
    found = study(GRAPH, to_network(tuned, replace(tuned.options, steps=50)), UNSEEN, None)
    assert files[0] == files[1] and found["by_steps"][-1]["agreement"] > 88


@pytest.mark.parametrize(
    "change", [{"y": np.full(600, 3)}, {"y": np.zeros(5)}, {"x": X[:, :2]}, {"epochs": 0}]
)
def test_bad_arguments_are_refused(change):
    with pytest.raises(InputError):
        fine_tune(to_rates(GRAPH, X[:20], SpikingOptions()), **{"x": X, "y": classes(X), **change})
