"""Layers of a RateNetwork in floats: as rates, and spike by spike."""

from collections.abc import Sequence

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats
from hwgen.golden.spiking import STEPPERS
from hwgen.graph.evaluate import convolve
from hwgen.network import SpikePool
from hwgen.spiking.options import SpikingOptions
from hwgen.spiking.rates import RateLayer, RateNeurons

# A membrane holds at least this many thresholds either way, and this many of its largest weight.
THRESHOLDS_A_MEMBRANE = 8
WEIGHTS_A_MEMBRANE = 16

Tensors = dict[int, np.ndarray]


def currents(layer: RateNeurons, tensors: Tensors) -> Floats:
    """(..., positions, channels) from rates or spikes of shape (..., size)."""
    leading, channels = tensors[layer.inputs[0]].shape[:-1], layer.shape[-1]
    shape = (*leading, layer.size // channels, channels)
    total: np.ndarray = np.full(shape, layer.bias, np.float32)
    for group, source in zip(layer.synapses, layer.inputs, strict=True):
        x: np.ndarray = tensors[source].astype(np.float32, copy=False)
        sums = convolve(group.window, group.weights, group.groups, x.reshape(-1, x.shape[-1]))
        total += sums.reshape(shape)
    return total


def trace_values(layers: Sequence[RateLayer], encoded: Floats) -> Tensors:
    """The float network's values, from layers that aren't scaled yet. The last are the logits."""
    tensors = {1: encoded}
    for tensor, layer in enumerate(layers, 2):
        if isinstance(layer, SpikePool):
            values = g.patches(tensors[layer.inputs[0]], layer.window).max(axis=(3, 4))
        else:
            values = currents(layer, tensors)
            if layer is not layers[-1]:
                values = np.clip(values, 0, layer.cap)
        tensors[tensor] = values.reshape(len(encoded), -1)
    return tensors


def fire(
    drive: Floats, largest: float, options: SpikingOptions, extra: Floats | float = 0.0
) -> np.ndarray:
    """Spikes from currents with the steps on axis 0, and a constant ``extra`` current.

    ``largest`` is the largest weight behind them.
    """
    reach = max(THRESHOLDS_A_MEMBRANE, WEIGHTS_A_MEMBRANE * largest)
    membranes = np.full(drive.shape[1:], options.initial, np.float32)
    spikes, extra = np.empty(drive.shape, bool), np.asarray(extra, np.float32)
    for current, fired in zip(drive, spikes, strict=True):
        membranes += current
        membranes += extra
        np.clip(membranes, -reach, reach, out=membranes)
        np.greater(membranes, 1, out=fired)
        if options.reset == "subtract":
            membranes -= fired
        else:
            membranes *= ~fired
    return spikes


def spike(layer: RateLayer, trains: Tensors, options: SpikingOptions) -> np.ndarray:
    """The layer's spikes, as (steps, samples, size), from those of its inputs."""
    source = trains[layer.inputs[0]]
    if isinstance(layer, RateNeurons):
        spikes = fire(currents(layer, trains), layer.largest_weight, options)
    else:
        advance = STEPPERS[layer](layer, source.shape[1])
        spikes = np.stack([advance([step]) for step in source])
    return spikes.reshape(*source.shape[:2], layer.size)
