from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from hwgen import golden
from hwgen.network import Format, Neurons, SampledEncoder, SpikeCounter, Synapses
from hwgen.verify import Mismatch, make_vectors
from hwgen.verify.cost import likely_cycles
from hwgen.window import Window
from tests.networks import network_of
from tests.verify.designs import design


def spiking_network(sizes=(40, 10, 3), steps=12):
    """Small codes seldom spike. Ten neurons take three words of four, the last one half full."""
    rng = np.random.default_rng(0)
    table = rng.integers(0, 64, 32)
    layers = [
        SampledEncoder(
            name="encoder",
            inputs=(0,),
            shape=sizes[:1],
            kind="rate",
            table=table,
            input_stride=5,
            step_stride=7,
        )
    ]
    for index, (fan_in, units) in enumerate(pairwise(sizes), start=1):
        weights = rng.integers(-12, 16, (1, 1, fan_in, units))
        layers.append(
            Neurons(
                name=f"neurons {index}",
                inputs=(index,),
                shape=(units,),
                synapses=(Synapses(window=Window.pointwise(1, fan_in), weights=weights),),
                bias=np.zeros(units, np.int64),
                threshold=30,
                membrane=Format(10, True),
            )
        )
    counter = SpikeCounter(
        name="counter", inputs=(len(layers),), shape=sizes[-1:], format=Format.holding(0, steps)
    )
    return network_of(sizes[:1], Format(6, False), [*layers, counter], steps=steps)


NETWORK = spiking_network()


def test_mean_cycles_follow_the_real_vectors_and_the_cost_rule(tmp_path):
    sound = design(tmp_path, "spiking", vectors=24, network=NETWORK)
    sound.inputs[:6] = sound.inputs[6:12] // 8
    quiet, mixed = sound.verify(real_vectors=6), sound.verify()
    assert quiet["mean_cycles"] < mixed["mean_cycles"] < mixed["latency_cycles"]
    assert 0 < mixed["busy_pct"] < 100
    likely = likely_cycles(NETWORK, sound.hardware, sound.inputs[:6])
    assert quiet["mean_cycles"] / 1.5 < likely < quiet["mean_cycles"] * 1.5
    assert likely < sound.hardware.max_latency / 2


def test_a_changed_weight_names_the_first_step_layer_and_neuron(tmp_path):
    hidden = NETWORK.layers[1]
    weights = hidden.synapses[0].weights.copy()
    weights[..., 9] += 3
    layers = list(NETWORK.layers)
    layers[1] = replace(hidden, synapses=(replace(hidden.synapses[0], weights=weights),))
    other = replace(NETWORK, layers=tuple(layers))
    broken = design(tmp_path, "spiking", vectors=12, built_from=other, network=NETWORK)
    with pytest.raises(Mismatch) as caught:
        broken.verify()
    codes = broken.inputs[[caught.value.vector]]
    runs = zip(golden.spike_steps(NETWORK, codes), golden.spike_steps(other, codes), strict=True)
    step = next(at for at, (ours, theirs) in enumerate(runs) if (ours[1] != theirs[1]).any())
    assert f"'neurons 1' (layer 1), at step {step}: element 9 is" in str(caught.value)


def test_the_vectors_drive_the_first_neurons_to_their_extremes(tmp_path):
    sound = design(tmp_path, "spiking", network=NETWORK)
    inputs, _ = make_vectors(NETWORK, sound.hardware, None, sound.inputs)
    strongest = np.where(NETWORK.layers[1].synapses[0].weights[0, 0].T > 0, 63, 0)
    assert set(map(tuple, strongest)) & set(map(tuple, inputs))
