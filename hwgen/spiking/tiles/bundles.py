"""The network as a graph of bundles: channels of one position, whose spikes go the same way."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hwgen.arrays import Floats, Ints
from hwgen.graph.evaluate import tap_positions
from hwgen.network import Layer, Network, Neurons, SpikePool
from hwgen.window import Window

_LARGEST_BUNDLE = 16
# A tile holds at least this many bundles, so that it can be filled well.
_BUNDLES_A_TILE = 16


@dataclass(frozen=True, eq=False)
class Bundles:
    """In layer order. ``targets[a, b]`` is 1 if the spikes of ``a`` reach ``b``.

    ``load`` has a row for each bundle: its neurons and its synapses.
    """

    load: Ints
    spikes: Floats
    targets: sparse.csr_array


def bundle(network: Network, spikes: Sequence[Floats], capacity: Ints) -> Bundles:
    """``spikes`` holds each neuron's spikes an inference, for every layer but the counter."""
    layers = network.layers[:-1]
    size = _bundle_size(layers, capacity)
    starts = [np.arange(0, layer.shape[-1], size) for layer in layers]
    ids, loads, rates, first = [], [], [], 0
    sources, targets = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for index, layer in enumerate(layers):
        positions, channels = layer.size // layer.shape[-1], layer.shape[-1]
        ids.append(first + np.arange(positions * len(starts[index])).reshape(positions, -1))
        first += ids[-1].size
        rates.append(np.add.reduceat(spikes[index].reshape(positions, -1), starts[index], axis=1))
        fan_in = np.zeros(positions, np.int64)
        for source, window, groups in _connections(layer):
            taps = tap_positions(window)
            outputs, inputs = np.nonzero(taps >= 0)[0], taps[taps >= 0]
            fan_in += np.bincount(outputs, minlength=positions) * (window.channels // groups)
            before = ids[source]
            if window.channels == layers[source].shape[-1]:
                read, written = _bundle_pairs(window.channels, channels, groups, size)
            else:  # a dense layer reads all positions as one
                before = before.reshape(1, -1)
                read, written = np.indices((before.size, len(starts[index]))).reshape(2, -1)
            sources.append(before[inputs][:, read].ravel())
            targets.append(ids[index][outputs][:, written].ravel())
        neurons = np.tile(np.diff([*starts[index], channels]), (positions, 1))
        loads.append(np.stack([neurons, neurons * fan_in[:, np.newaxis]], axis=2).reshape(-1, 2))
    edges = np.concatenate(sources), np.concatenate(targets)
    graph = sparse.csr_array((np.ones(len(edges[0]), np.int64), edges), shape=(first, first))
    return Bundles(np.concatenate(loads), np.concatenate([r.ravel() for r in rates]), graph.sign())


def _connections(layer: Layer) -> Iterator[tuple[int, Window, int]]:
    """The source layer, the window and the groups of each input."""
    if isinstance(layer, Neurons):
        for tensor, synapses in zip(layer.inputs, layer.synapses, strict=True):
            yield tensor - 1, synapses.window, synapses.groups
    elif isinstance(layer, SpikePool):
        yield layer.inputs[0] - 1, layer.window, layer.window.channels


def _bundle_size(layers: Sequence[Layer], capacity: Ints) -> int:
    """No bundle straddles a group's border, so all its neurons reach the same bundles."""
    most, divides = min(_LARGEST_BUNDLE, capacity[0] // _BUNDLES_A_TILE), _LARGEST_BUNDLE
    for layer in layers:
        fan_in = 0
        for _, window, groups in _connections(layer):
            fan_in += window.taps * window.channels // groups
            shares = (window.channels // groups, layer.shape[-1] // groups)
            if groups > 1 and shares != (1, 1):
                divides = math.gcd(divides, *shares)
        most = min(most, capacity[1] // max(fan_in, 1) // 4)
    return min(divides, 1 << max(int(most).bit_length() - 1, 0))


def _bundle_pairs(inputs: int, outputs: int, groups: int, size: int) -> tuple[Ints, Ints]:
    read = np.arange(0, inputs, size) // (inputs // groups)
    written = np.arange(0, outputs, size) // (outputs // groups)
    pairs = np.argwhere(read[:, np.newaxis] == written)
    return pairs[:, 0], pairs[:, 1]
