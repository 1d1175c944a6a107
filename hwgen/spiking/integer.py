"""From a RateNetwork to integers: each layer's grid, rounding onto it, and the Network."""

from dataclasses import dataclass, replace

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.graph import patches
from hwgen.network import Format, Layer, Network, Neurons, Port, SpikeCounter, Synapses
from hwgen.network.formats import MAX_BITS
from hwgen.spiking.encoders import Encoding, codes_a_unit
from hwgen.spiking.options import SpikingOptions
from hwgen.spiking.rates import ENCODER_TENSOR, RateNetwork, RateNeurons, RateSynapses
from hwgen.spiking.simulate import THRESHOLDS_A_MEMBRANE, WEIGHTS_A_MEMBRANE, Tensors

# Finer weights than this would only widen the membrane.
_WEIGHTS_A_THRESHOLD = 16
_CLIPS = 2.0 ** -np.arange(0, 3, 0.125)
_LEAST_UNIT = 2
_MOST_UNIT = 1 << 23
_NUDGES = 8


@dataclass(frozen=True)
class Grid:
    """A layer's integers. ``unit`` is the calibrated threshold.

    Weights from input ``i`` are whole multiples of ``strides[i]``, up to ``tops[i]`` times that.
    """

    unit: int
    strides: tuple[int, ...]
    tops: tuple[int, ...]
    threshold: int
    leak: int
    initial: int
    membrane: Format


def to_network(rates: RateNetwork, options: SpikingOptions | None = None) -> Network:
    """For the given options, or those that it was made for."""
    options = options or rates.options
    layers: list[Layer] = [rates.encoding.layer(options.steps)]
    for layer in rates.layers:
        if isinstance(layer, RateNeurons):
            layers.append(_neurons(layer, rates.encoding, options))
        else:
            layers.append(replace(layer, rule=options.pool))
    shape, format = rates.output.shape, Format.holding(0, options.steps)
    layers.append(SpikeCounter(name="counter", inputs=(len(layers),), shape=shape, format=format))
    scale = np.array([rates.logit_scale / options.steps])
    return Network(
        input=rates.encoding.port,
        output=Port(shape=shape, format=format, scale=scale, zero_point=np.zeros(1, np.int64)),
        layers=tuple(layers),
        softmax=rates.softmax,
        steps=options.steps,
    )


def choose_grid(layer: RateNeurons, encoding: Encoding, options: SpikingOptions) -> Grid:
    """The finest grid, clipping the largest weights where that lowers the error."""
    top = (1 << (options.weight_bits - 1)) - 1
    # Bit planes must double exactly, so the lowest plane gets the weight format to itself.
    planes = codes_a_unit(encoding.kind, encoding.port.format) if encoding.kind == "current" else 1
    strides = tuple(planes if source == ENCODER_TENSOR else 1 for source in layer.inputs)
    widest = max(strides)
    weights = np.abs(np.concatenate([group.weights.ravel() for group in layer.synapses]))
    fitting = top / max(float(weights.max()), 1 / _WEIGHTS_A_THRESHOLD) if weights.any() else top
    units = np.clip(
        np.floor(widest * np.minimum(fitting / _CLIPS, top * _WEIGHTS_A_THRESHOLD)),
        _LEAST_UNIT,
        _MOST_UNIT,
    )

    def error(unit: float) -> float:
        rounded = np.minimum(np.rint(weights * unit / widest), top) * widest / unit
        return float(np.sum((rounded - weights) ** 2))

    unit = int(min([layer.unit, *units] if layer.unit else units, key=error))
    threshold = max(round(unit * options.threshold), 1)
    reach = max(THRESHOLDS_A_MEMBRANE * threshold, WEIGHTS_A_MEMBRANE * top * widest)
    return Grid(
        unit=unit,
        strides=strides,
        tops=tuple(top * widest // stride for stride in strides),
        threshold=threshold,
        leak=round(unit * options.leak),
        initial=int(threshold * options.initial),
        membrane=Format(min(reach.bit_length() + 1, MAX_BITS), True),
    )


def _neurons(layer: RateNeurons, encoding: Encoding, options: SpikingOptions) -> Neurons:
    grid, synapses = choose_grid(layer, encoding, options), []
    for group, stride, top in zip(layer.synapses, grid.strides, grid.tops, strict=True):
        window, weights = group.window, _rounded(group.weights * grid.unit / stride, top)
        if stride > 1:
            worth = encoding.plane_weights
            window = replace(window, input=(*window.input[:2], window.channels * len(worth)))
            weights = np.kron(weights, worth.reshape(1, 1, -1, 1))
        synapses.append(Synapses(window=window, weights=weights, groups=group.groups))
    return Neurons(
        name=layer.name,
        inputs=layer.inputs,
        shape=layer.shape,
        synapses=tuple(synapses),
        bias=_rounded(layer.bias * grid.unit, grid.membrane.high),
        threshold=grid.threshold,
        membrane=grid.membrane,
        leak=grid.leak,
        initial=grid.initial,
        reset=options.reset,
        scheme=options.weights,
    )


def _rounded(values: Floats, top: int) -> Ints:
    return np.clip(np.rint(values), -top, top).astype(np.int64)


def round_layer(layer: RateNeurons, plain: RateNetwork, trains: Tensors) -> RateNeurons:
    """The layer on the grid of ``plain.options``, with bias correction from its inputs' spikes.

    An error in a channel's mean current adds up over the steps, where other errors average out.
    """
    grid = choose_grid(layer, plain.encoding, plain.options)
    owed, parts = layer.bias * grid.unit, []
    for group, source, stride, top in zip(
        layer.synapses, layer.inputs, grid.strides, grid.tops, strict=True
    ):
        rates = trains[source].mean(axis=0, dtype=np.float32) * stride
        mean, power = _mean_read(group, rates), _mean_read(group, rates**2)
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


def _mean_read(group: RateSynapses, values: Floats) -> Floats:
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
