import numpy as np
import pytest

from hwgen import golden
from hwgen.errors import InputError
from hwgen.network import SPIKE, CurrentEncoder, Format, Neurons, SpikeCounter, SpikePool, Synapses
from hwgen.spiking.tiles import TileSize, price_spikes
from hwgen.spiking.tiles.bundles import _bundle_size, bundle
from hwgen.spiking.tiles.cutting import best_places, fill_in_order
from hwgen.spiking.tiles.mesh import hops
from hwgen.window import Window
from tests.networks import network_of
from tests.spiking_networks import random_spiking_network


def chain(length, channels, depth, groups=1):
    """Convolutions with three taps."""
    shape = (length, 1, channels)
    layers = [CurrentEncoder(name="in", inputs=(0,), shape=shape)]
    window = Window(shape, (length, 1), kernel=(3, 1), before=(1, 0))
    weights = np.ones((3, 1, channels // groups, channels), np.int64)
    for index in range(depth):
        layers.append(
            Neurons(
                name="conv",
                inputs=(index + 1,),
                shape=shape,
                synapses=(Synapses(window=window, weights=weights, groups=groups),),
                bias=np.zeros(channels, np.int64),
                threshold=5,
                membrane=Format(8, True),
            )
        )
    counter = SpikeCounter(name="out", inputs=(depth + 1,), shape=shape, format=Format(3, False))
    return network_of(shape, SPIKE, [*layers, counter], steps=4)


def ones(network):
    return [np.ones(layer.size) for layer in network.layers[:-1]]


def wiring(network):
    """Neuron to neuron, found by sending single spikes through the golden model's convolution."""
    starts = np.cumsum([0, *network.sizes[1:-1]])
    synapses = np.zeros((starts[-1], starts[-1]), np.int64)
    for index, layer in enumerate(network.layers[1:-1], 1):
        for k, tensor in enumerate(layer.inputs):
            if isinstance(layer, SpikePool):
                window, groups = layer.window, layer.window.channels
                weights = np.ones((*window.kernel, 1, groups), np.int64)
            else:
                window, groups = layer.synapses[k].window, layer.synapses[k].groups
                weights = np.ones_like(layer.synapses[k].weights)
            each = np.eye(network.sizes[tensor], dtype=np.int64)
            block = synapses[starts[tensor - 1] : starts[tensor], starts[index] : starts[index + 1]]
            block += golden.convolve(window, weights, groups, each).reshape(len(each), -1)
    return synapses


@pytest.mark.parametrize(
    "network", [*map(random_spiking_network, range(12)), chain(12, 8, 2, 2), chain(9, 6, 2, 6)]
)
def test_tiles_hold_their_neurons_and_hops_match_a_count_by_neuron(network):
    synapses, rng = wiring(network), np.random.default_rng(0)
    spikes = [rng.random(layer.size) for layer in network.layers[:-1]]
    for capacity in (np.array([8, synapses.sum(axis=0).max() + 20]), np.array([64, 4000])):
        bundles = bundle(network, spikes, capacity)
        places, shape = best_places(bundles, fill_in_order(bundles, capacity), capacity)
        homes = np.repeat(places, bundles.load[:, 0])
        assert np.bincount(homes).max() <= capacity[0]
        assert np.bincount(homes, synapses.sum(axis=0)).max() <= capacity[1]
        counted = sum(
            rate * np.abs(np.subtract(divmod(home, shape[1]), divmod(other, shape[1]))).sum()
            for rate, home, row in zip(np.concatenate(spikes), homes, synapses, strict=True)
            for other in set(homes[row > 0])
        )
        assert hops(bundles, places, shape) == pytest.approx(counted)


def test_bundles_keep_within_groups():
    assert _bundle_size(chain(4, 32, 1).layers, np.array([256, 65_536])) == 16
    assert _bundle_size(chain(4, 24, 1, groups=2).layers, np.array([256, 65_536])) == 4


def test_one_tile_pays_for_spikes_alone():
    network = chain(4, 2, 1)
    priced = price_spikes(network, ones(network), TileSize())
    assert (priced["hops"], priced["tiles"]["count"]) == (0, 1)
    assert priced["energy_pj"] == pytest.approx(16 * 23.6)


def test_a_cut_along_time_beats_layer_order():
    network = chain(64, 16, 3)
    priced = price_spikes(network, ones(network), TileSize())
    assert priced["hops"] < 0.6 * priced["tiles"]["layer_order_hops"]
    assert priced["energy_pj"] == pytest.approx(4096 * 23.6 + 3 * priced["hops"])
    assert priced == price_spikes(network, ones(network), TileSize())


def test_a_neuron_too_wide_for_a_tile_is_named():
    network = chain(4, 8, 1)
    priced = price_spikes(network, ones(network), TileSize(synapses=20))
    assert priced["energy_pj"] is None and "24 synapses" in priced["tiles"]["problem"]
    with pytest.raises(InputError, match="--tile-neurons"):
        TileSize(neurons=0)
