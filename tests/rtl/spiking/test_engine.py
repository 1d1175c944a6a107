from dataclasses import replace

import numpy as np
import pytest

from hwgen import golden
from hwgen.network import SPIKE, CurrentEncoder, Format, Neurons, SpikeCounter, Synapses
from hwgen.rtl import EngineOptions, component
from hwgen.rtl.engines.spiking.program import SpikingProgram
from hwgen.window import Window
from tests.networks import dense_network, network_of, random_codes
from tests.rtl.simulation import assert_matches_golden
from tests.spiking_networks import random_spiking_network


def spiking(network, pes=4, **options):
    return component(network, EngineOptions(engine="spiking", pes=pes, **options))


def one_layer(*, inputs=32, bias=(0, 0), stop_early=False):
    """Each input bit is a spike at every one of ten steps."""
    encoder = CurrentEncoder(name="in", inputs=(0,), shape=(inputs,))
    synapses = Synapses(window=Window.pointwise(1, inputs), weights=np.full((1, 1, inputs, 2), 2))
    neurons = Neurons(
        name="out",
        inputs=(1,),
        shape=(2,),
        synapses=(synapses,),
        bias=np.array(bias),
        threshold=20,
        membrane=Format(8, True),
    )
    counter = SpikeCounter(
        name="count", inputs=(2,), shape=(2,), format=Format(4, False), stop_early=stop_early
    )
    return network_of((inputs,), SPIKE, [encoder, neurons, counter], steps=10)


@pytest.mark.parametrize("seed", range(14))
def test_random_networks_match_golden_under_stalls(seed):
    network = random_spiking_network(seed, stop_early=seed % 4 != 3)
    top = spiking(network, (1, 2, 3, 4, 8, 16, 5)[seed % 7], target=("artix7", "ice40")[seed % 2])
    cycles = assert_matches_golden(
        network, top, random_codes(network, 6)[3:], stall=0.2 * (seed % 2)
    )
    assert seed % 2 or cycles[0] <= top.hardware.max_latency


def test_a_spike_costs_a_cycle_and_silence_none():
    network = one_layer()
    busy, half = np.ones((2, 1, 32), np.int64)
    half[0, 1::2] = 0
    (slow,), (quick,) = (
        assert_matches_golden(network, spiking(network, 8), x) for x in (busy, half)
    )
    assert slow - quick == 16 * 10
    assert slow == pytest.approx(SpikingProgram(network, 8).dense_cycles, rel=0.03)


def test_a_clear_winner_ends_the_inference_early():
    early, full = (one_layer(bias=(-5, 30), stop_early=stop) for stop in (True, False))
    silent = np.zeros((1, 32), np.int64)
    assert golden.run(early, silent).tolist() == [[0, 6]]
    (quick,), (slow,) = (assert_matches_golden(n, spiking(n), silent) for n in (early, full))
    assert quick < 0.65 * slow


def test_a_depthwise_layer_stores_only_its_own_blocks():
    encoder, neurons, counter = one_layer().layers
    depthwise = Synapses(
        window=Window.pointwise(1, 32), weights=np.full((1, 1, 1, 32), 9), groups=32
    )
    neurons = replace(neurons, shape=(32,), synapses=(depthwise,), bias=np.zeros(32, np.int64))
    network = network_of((32,), SPIKE, [encoder, neurons, replace(counter, shape=(32,))], steps=3)
    assert SpikingProgram(network, 8).weights.shape == (32, 8)
    assert_matches_golden(network, spiking(network, 8), random_codes(network, 5)[4:])


def test_an_engine_refuses_the_other_kind_of_network():
    with pytest.raises(ValueError, match="can't run"):
        spiking(dense_network(0))
    with pytest.raises(ValueError, match="can't run"):
        component(one_layer(), EngineOptions())
