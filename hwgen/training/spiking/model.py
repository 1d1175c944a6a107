"""A RateNetwork in TensorFlow: the integer network's spikes forward, and their rates backward.

A neuron's count is close to its mean current, clipped. That function's slope stands in for the
spikes' own, so the backward pass runs once and not once a step.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import tensorflow as tf

from hwgen.network import MAX_LAG, SpikePool
from hwgen.spiking.expression import tap_positions
from hwgen.spiking.integer import choose_grid
from hwgen.spiking.rates import ENCODER_TENSOR, RateNetwork, RateNeurons, RateSynapses
from hwgen.window import Window

Tensor = Any

# The surrogate's corners are rounded over this rate, so that a silent neuron can come back.
_CORNER = 0.02


class SpikingModel:
    """Tensors are (samples, size), and numbered as in the RateNetwork."""

    def __init__(self, rates: RateNetwork) -> None:
        self._rates = rates
        self._layers = dict(enumerate(rates.layers, 2))
        self._neurons = {t: n for t, n in self._layers.items() if isinstance(n, RateNeurons)}
        self.weights = {
            tensor: [tf.Variable(group.weights, dtype=tf.float32) for group in layer.synapses]
            for tensor, layer in self._neurons.items()
        }
        self.biases = {t: tf.Variable(n.bias, dtype=tf.float32) for t, n in self._neurons.items()}
        self._grids = {tensor: tf.Variable(tf.zeros(5)) for tensor in self._neurons}
        self.regrid()

    def snapshot(self) -> RateNetwork:
        layers = dict(self._layers)
        for tensor, layer in self._neurons.items():
            synapses = tuple(
                replace(group, weights=weights.numpy().astype(np.float64))
                for group, weights in zip(layer.synapses, self.weights[tensor], strict=True)
            )
            bias = self.biases[tensor].numpy().astype(np.float64)
            layers[tensor] = replace(layer, synapses=synapses, bias=bias)
        return replace(self._rates, layers=tuple(layers.values()))

    def regrid(self) -> None:
        """Chooses the integers that the weights would get as they are now."""
        now, self._formats = self.snapshot(), {}
        for tensor, layer in enumerate(now.layers, 2):
            if isinstance(layer, RateNeurons):
                grid = choose_grid(layer, now.encoding, now.options)
                numbers = (grid.unit, grid.threshold, grid.leak, grid.initial, grid.membrane.high)
                self._grids[tensor].assign(np.array(numbers, np.float32))
                self._formats[tensor] = list(zip(grid.strides, grid.tops, strict=True))

    def count_spikes(self, drive: Tensor) -> dict[int, Tensor]:
        """Each layer's spikes over all the steps of ``drive``, exactly as in the golden model."""
        (steps, batch, _), options = drive.shape, self._rates.options
        integers = {tensor: self._integers(tensor) for tensor in self._neurons}
        grids = {tensor: tf.unstack(grid) for tensor, grid in self._grids.items()}
        states = {}
        for tensor, layer in self._layers.items():
            if isinstance(layer, SpikePool):
                window = layer.window
                states[tensor] = tf.zeros((batch, window.positions, window.taps, window.channels))
            else:
                states[tensor] = tf.fill((batch, layer.size), grids[tensor][3])
        counts = {tensor: tf.zeros((batch, layer.size)) for tensor, layer in self._layers.items()}

        def step(time: Tensor, states: dict[int, Tensor], counts: dict[int, Tensor]) -> Any:
            spikes, after = {ENCODER_TENSOR: tf.cast(drive[time], tf.float32)}, {}
            for tensor, layer in self._layers.items():
                if isinstance(layer, SpikePool):
                    taps = _taps(spikes[layer.inputs[0]], layer.window)
                    fired, after[tensor] = _pool(taps, states[tensor], layer.rule)
                else:
                    _, threshold, leak, _, high = grids[tensor]
                    kernels, bias = integers[tensor]
                    level = states[tensor] + _by_neuron(bias - leak, layer)
                    for group, kernel, t in zip(layer.synapses, kernels, layer.inputs, strict=True):
                        level += _convolve(spikes[t], group, kernel)
                        level = tf.clip_by_value(level, -high - 1, high)
                    fired = tf.cast(level > threshold, tf.float32)
                    fall = threshold if options.reset == "subtract" else level
                    after[tensor] = level - fired * fall
                spikes[tensor] = tf.reshape(fired, (batch, layer.size))
            return time + 1, after, {t: count + spikes[t] for t, count in counts.items()}

        return tf.while_loop(lambda time, *_: time < steps, step, (0, states, counts))[2]

    def rates(self, encoded: Tensor, counts: dict[int, Tensor] | None) -> dict[int, Tensor]:
        """Rates that have gradients, and for the outputs their mean currents.

        Their values are the ``counts`` over the steps, or without those, an estimate of them.
        """
        options, rates = self._rates.options, {ENCODER_TENSOR: encoded}
        for tensor, layer in self._layers.items():
            if isinstance(layer, SpikePool):
                smooth = tf.reduce_max(_taps(rates[layer.inputs[0]], layer.window), axis=2)
                smooth = estimate = tf.reshape(smooth, (-1, layer.size))
            else:
                current = _by_neuron(self.biases[tensor] - options.leak, layer)
                kernels = self.weights[tensor]
                for group, kernel, t in zip(layer.synapses, kernels, layer.inputs, strict=True):
                    current += _convolve(rates[t], group, kernel)
                current /= options.threshold
                if layer is self._rates.output:
                    return {**rates, tensor: current}
                # A count rounds to whole spikes.
                whole = tf.floor(current * options.steps + options.initial) / options.steps
                estimate = tf.clip_by_value(whole, 0, 1)
                smooth = current * tf.stop_gradient(_slope(current))
            found = estimate if counts is None else counts[tensor] / options.steps
            rates[tensor] = smooth + tf.stop_gradient(found - smooth)
        raise AssertionError("The last layer has neurons")

    def _integers(self, tensor: int) -> tuple[list[Tensor], Tensor]:
        unit, *_, high = tf.unstack(self._grids[tensor])

        def rounded(values: Tensor, stride: int, top: Tensor) -> Tensor:
            exact = tf.cast(values, tf.float64) * tf.cast(unit, tf.float64) / stride
            return tf.clip_by_value(tf.cast(tf.round(exact), tf.float32), -top, top) * stride

        pairs = zip(self.weights[tensor], self._formats[tensor], strict=True)
        kernels = [rounded(weights, stride, top) for weights, (stride, top) in pairs]
        return kernels, rounded(self.biases[tensor], 1, high)


def _slope(current: Tensor) -> Tensor:
    inside = tf.minimum(current, 1 - current) / _CORNER
    return 0.5 + 0.5 * inside * tf.math.rsqrt(1 + inside**2)


def _by_neuron(by_channel: Tensor, layer: RateNeurons) -> Tensor:
    return tf.tile(by_channel, [layer.size // layer.shape[-1]])


def _taps(x: Tensor, window: Window) -> Tensor:
    """(samples, positions, taps, channels), zero in the padding."""
    image, read = tf.reshape(x, (x.shape[0], -1, window.channels)), tap_positions(window)
    if np.array_equal(read.ravel(), np.arange(image.shape[1])):
        return tf.reshape(image, (-1, *read.shape, window.channels))
    if window.padded:
        image, read = tf.pad(image, ((0, 0), (1, 0), (0, 0))), read + 1
    return tf.gather(image, read.astype(np.int32), axis=1)


def _convolve(x: Tensor, group: RateSynapses, kernel: Tensor) -> Tensor:
    window, (*_, fan_in, outputs) = group.window, kernel.shape
    if group.groups > 1:
        blocks = np.kron(np.eye(group.groups), np.ones((fan_in, outputs // group.groups)))
        kernel = tf.tile(kernel, (1, 1, group.groups, 1)) * blocks.astype(np.float32)
    unfolded = tf.reshape(_taps(x, window), (-1, window.taps * window.channels))
    return tf.reshape(unfolded @ tf.reshape(kernel, (-1, outputs)), (x.shape[0], -1))


def _pool(taps: Tensor, lags: Tensor, rule: str) -> tuple[Tensor, Tensor]:
    fired = tf.reduce_max(tf.where(tf.equal(lags, 0), taps, 0.0), axis=2, keepdims=True)
    if rule == "count":
        lags = tf.minimum(lags + fired - taps, MAX_LAG)
    elif rule == "first":
        lags = tf.maximum(lags, fired - taps)
    return fired, lags
