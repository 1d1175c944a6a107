from itertools import product

import numpy as np
import pytest

from hwgen import golden
from hwgen.golden.spiking import integrate, pool_spikes
from hwgen.network import Format, Neurons, SpikePool, Synapses, load_network, save_network
from hwgen.window import Window
from tests.networks import random_codes
from tests.spiking_networks import random_spiking_network


def neuron_spikes(weight, inputs, **settings):
    synapses = Synapses(window=Window.pointwise(1, 1), weights=np.full((1, 1, 1, 1), weight))
    settings = {"bias": np.array([0]), "threshold": 10, "membrane": Format(6, True), **settings}
    layer = Neurons(name="n", inputs=(1,), shape=(1,), synapses=(synapses,), **settings)
    membrane = np.zeros((1, 1, 1), np.int64)
    return [integrate(layer, membrane, [np.array([[x]], bool)]).item() for x in inputs]


def test_subtraction_keeps_the_charge_that_a_reset_to_zero_loses():
    assert neuron_spikes(7, [1] * 6) == [0, 1, 1, 0, 1, 1]
    assert neuron_spikes(7, [1] * 6, reset="zero") == [0, 1, 0, 1, 0, 1]


def test_a_neuron_fires_above_its_threshold_and_leaks():
    assert neuron_spikes(10, [1, 0]) == [0, 0]
    assert neuron_spikes(8, [1, 0, 1, 1], leak=2) == [0, 0, 0, 1]


def test_membranes_saturate():
    assert neuron_spikes(1000, [1, 0, 0, 0, 0]) == [1, 1, 1, 0, 0]
    assert neuron_spikes(-1000, [1, 0, 0, 0], bias=np.array([15])) == [0, 0, 0, 1]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [("count", [1, 0, 1, 1, 0]), ("first", [1, 0, 0, 0, 1]), ("any", [1, 1, 1, 1, 1])],
)
def test_pool_rules(rule, expected):
    window = Window((2, 1, 1), (1, 1), kernel=(2, 1))
    layer = SpikePool(name="p", inputs=(1,), shape=(1,), window=window, rule=rule)
    lags = np.zeros((2, 1, 1, 1, 1, 1), np.int64)
    trains = np.array([[1, 0], [0, 1], [0, 1], [0, 1], [1, 0]], bool)
    assert [pool_spikes(layer, lags, step[np.newaxis]).item() for step in trains] == expected


def test_decided_means_that_no_future_changes_the_class():
    for counts, remaining in product(product(range(4), repeat=3), range(3)):
        futures = counts + np.array(list(product(range(remaining + 1), repeat=3)))
        settled = len(set(futures.argmax(axis=1))) == 1
        assert golden.is_decided(np.array([counts]), remaining).item() == settled


def test_ending_early_never_changes_the_class(tmp_path):
    saved = 0
    for seed in range(60):
        save_network(random_spiking_network(seed), tmp_path / "network.npz")
        early, full = load_network(tmp_path / "network.npz"), random_spiking_network(seed, False)
        codes = random_codes(early, 20)
        classes = [golden.classify(n, golden.run(n, codes)) for n in (early, full)]
        np.testing.assert_array_equal(*classes)
        saved += (full.steps - golden.run_spiking(early, codes).steps).sum()
    assert saved > 100
