"""Rounding a layer while samples are at hand, so that each channel keeps its mean current.

An error in the mean adds up over the steps, where other errors average out.
"""

from dataclasses import replace

import numpy as np

from hwgen.arrays import Floats
from hwgen.graph import patches
from hwgen.spiking.integer import choose_grid
from hwgen.spiking.rates import RateNetwork, RateNeurons, RateSynapses
from hwgen.spiking.simulate import Tensors

_NUDGES = 8


def round_layer(layer: RateNeurons, plain: RateNetwork, trains: Tensors) -> RateNeurons:
    """The layer on the grid of ``plain.options``. ``trains`` are its inputs' spikes."""
    grid = choose_grid(layer, plain.encoding, plain.options)
    owed, parts = layer.bias * grid.unit, []
    for group, source, stride, top in zip(
        layer.synapses, layer.inputs, grid.strides, grid.tops, strict=True
    ):
        rates = trains[source].mean(axis=0, dtype=np.float32) * stride
        mean, power = _by_weight(group, rates), _by_weight(group, rates**2)
        exact = group.weights.reshape(mean.shape) * grid.unit / stride
        whole = np.clip(np.rint(exact), -top, top)
        owed = owed + ((exact - whole) * mean).sum(axis=0)
        parts.append((whole, exact, mean, np.maximum(power - mean**2, 0), top))
    bias = np.rint(owed)
    _nudge(*parts[0], owed - bias)
    synapses = tuple(
        replace(group, weights=whole.reshape(group.weights.shape) * stride / grid.unit)
        for group, (whole, *_), stride in zip(layer.synapses, parts, grid.strides, strict=True)
    )
    return replace(layer, synapses=synapses, bias=bias / grid.unit, unit=grid.unit)


def _by_weight(group: RateSynapses, values: Floats) -> Floats:
    """The mean of what each weight reads, as (weights of a channel, channels)."""
    read = patches(values.mean(axis=0, keepdims=True), group.window).mean(axis=(0, 1, 2))
    read = read.reshape(group.window.taps, group.groups, -1).transpose(0, 2, 1)
    outputs = group.weights.shape[-1] // group.groups
    return np.repeat(read.reshape(-1, group.groups), outputs, axis=1).astype(np.float64)


def _nudge(
    whole: Floats, exact: Floats, mean: Floats, variance: Floats, top: int, owed: Floats
) -> None:
    """Moves single weights by one, to supply the fraction that a whole bias can't."""
    channels = np.arange(whole.shape[1])
    for _ in range(_NUDGES):
        move = np.sign(owed * mean) * (exact != 0)
        change = mean**2 - 2 * np.abs(owed * mean) + variance * (1 + 2 * move * (whole - exact))
        change[(move == 0) | (np.abs(whole + move) > top)] = 0
        best = change.argmin(axis=0), channels
        taken = move[best] * (change[best] < 0)
        whole[best] += taken
        owed = owed - taken * mean[best]
