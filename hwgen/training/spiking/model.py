"""A RateNetwork in TensorFlow: the integer network's spikes forward, and their rates backward.

A neuron's count is close to its mean current, clipped. That function's slope is the surrogate
gradient, so the backward pass runs once and not once a step.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import tensorflow as tf

from hwgen.arrays import Floats
from hwgen.graph.evaluate import tap_positions
from hwgen.network import MAX_LAG, SpikePool
from hwgen.spiking.integer import choose_grid
from hwgen.spiking.rates import ENCODER_TENSOR, RateNetwork, RateNeurons, RateSynapses
from hwgen.training.operations import Tensor, ungrouped
from hwgen.training.trainer import Parameters, Step
from hwgen.window import Window

# The surrogate's corners are rounded over this rate, so that a silent neuron can come back.
_CORNER = 0.02
_LEVEL_WEIGHT = 0.3
_RATE_WEIGHT = 3.0
_BIAS_PACE = 0.1


class SpikingModel:
    """Tensors are (samples, size), and numbered as in the RateNetwork.

    While ``simulates`` is false, spike counts are estimated from the rates, which needs no steps.
    """

    def __init__(self, rates: RateNetwork, target_rate: float = 1.0) -> None:
        self._rates, self._target_rate = rates, target_rate
        self._layers = dict(enumerate(rates.layers, 2))
        self._neurons = {t: n for t, n in self._layers.items() if isinstance(n, RateNeurons)}
        self._grids = {tensor: tf.Variable(tf.zeros(5)) for tensor in self._neurons}
        self.simulates = tf.Variable(True)
        self.first: dict[str, Floats] = {}
        self.paces: dict[str, float] = {}
        for tensor, layer in self._neurons.items():
            kernels = {f"{tensor}.{k}/kernel": own.weights for k, own in enumerate(layer.synapses)}
            # Conversion leaves layers at very different scales, and Adam's steps ignore that.
            paces = {name: np.sqrt(np.mean(kernel**2)) for name, kernel in kernels.items()}
            self.first |= kernels | {f"{tensor}/bias": layer.bias}
            self.paces |= paces | {f"{tensor}/bias": _BIAS_PACE * any(paces.values())}
        self.regrid(self.network(self.first))

    def network(self, parameters: Parameters) -> RateNetwork:
        layers = dict(self._layers)
        for tensor, layer in self._neurons.items():
            *kernels, bias = (own.astype(float) for own in self._weights(parameters, tensor))
            pairs = zip(layer.synapses, kernels, strict=True)
            synapses = tuple(replace(group, weights=kernel) for group, kernel in pairs)
            layers[tensor] = replace(layer, synapses=synapses, bias=bias)
        return replace(self._rates, layers=tuple(layers.values()))

    def loss(self, step: Step, drive: Tensor, targets: Tensor, weights: Tensor) -> Tensor:
        """The trainer's objective. ``drive`` is (1, samples, steps, size)."""
        drive, held = drive[0], tf.nest.map_structure(tf.stop_gradient, step.parameters)
        counts = self.count_spikes(held, tf.transpose(drive, (1, 0, 2)))
        *hidden, currents = self._neuron_rates(step.parameters, tf.reduce_mean(drive, 1), counts)
        logits = currents * float(self._rates.output.scale[0])
        losses = tf.nn.softmax_cross_entropy_with_logits(targets[0], logits) * weights[0]
        # With the two best outputs either side of one half, a close case is counted finely, and in
        # a clear one only the winner fires, at every step. That ends the inference soonest.
        middle = tf.reduce_mean(tf.math.top_k(currents, 2).values, axis=1)
        if hidden:
            rate = sum(map(tf.reduce_sum, hidden)) / sum(np.prod(own.shape) for own in hidden)
            step.penalties.append(_RATE_WEIGHT * tf.nn.relu(rate - self._target_rate))
        return tf.reduce_mean(losses + _LEVEL_WEIGHT * (middle - 0.5) ** 2)

    def regrid(self, now: RateNetwork) -> None:
        """Chooses the integer grids that these weights would get."""
        self._formats = {}
        for tensor, layer in enumerate(now.layers, 2):
            if isinstance(layer, RateNeurons):
                grid = choose_grid(layer, now.encoding, now.options)
                numbers = (grid.unit, grid.threshold, grid.leak, grid.initial, grid.membrane.high)
                self._grids[tensor].assign(np.array(numbers, np.float32))
                self._formats[tensor] = list(zip(grid.strides, grid.tops, strict=True))

    def count_spikes(self, parameters: Parameters, drive: Tensor) -> dict[int, Tensor]:
        """Each layer's spikes over all the steps of ``drive``, exactly as in the golden model."""
        (steps, batch, _), options = drive.shape, self._rates.options
        integers = {tensor: self._integers(parameters, tensor) for tensor in self._neurons}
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

        end = tf.where(self.simulates, steps, 0)
        return tf.while_loop(lambda time, *_: time < end, step, (0, states, counts))[2]

    def _neuron_rates(self, parameters: Parameters, encoded: Tensor, counts: Any) -> list[Tensor]:
        """The hidden layers' rates with surrogate gradients, then the outputs' mean currents."""
        options, rates = self._rates.options, {ENCODER_TENSOR: encoded}
        for tensor, layer in self._layers.items():
            if isinstance(layer, SpikePool):
                smooth = tf.reduce_max(_taps(rates[layer.inputs[0]], layer.window), axis=2)
                smooth = estimate = tf.reshape(smooth, (-1, layer.size))
            else:
                *kernels, bias = self._weights(parameters, tensor)
                current = _by_neuron(bias - options.leak, layer)
                for group, kernel, t in zip(layer.synapses, kernels, layer.inputs, strict=True):
                    current += _convolve(rates[t], group, kernel)
                current /= options.threshold
                if layer is self._rates.output:
                    return [*(rates[t] for t in self._neurons if t != tensor), current]
                # A count rounds to whole spikes.
                whole = tf.floor(current * options.steps + options.initial) / options.steps
                estimate = tf.clip_by_value(whole, 0, 1)
                smooth = current * tf.stop_gradient(_slope(current))
            found = tf.where(self.simulates, counts[tensor] / options.steps, estimate)
            rates[tensor] = smooth + tf.stop_gradient(found - smooth)
        raise AssertionError("The last layer has neurons")

    def _weights(self, parameters: Parameters, tensor: int) -> list[Tensor]:
        """A layer's kernels, and then its bias."""
        kernels = (f"{tensor}.{k}/kernel" for k in range(len(self._neurons[tensor].synapses)))
        return [parameters[name] for name in (*kernels, f"{tensor}/bias")]

    def _integers(self, parameters: Parameters, tensor: int) -> tuple[list[Tensor], Tensor]:
        unit, *_, high = tf.unstack(self._grids[tensor])

        def rounded(values: Tensor, stride: int, top: Tensor) -> Tensor:
            exact = tf.cast(values, tf.float64) * tf.cast(unit, tf.float64) / stride
            return tf.clip_by_value(tf.cast(tf.round(exact), tf.float32), -top, top) * stride

        *kernels, bias = self._weights(parameters, tensor)
        pairs = zip(kernels, self._formats[tensor], strict=True)
        return [rounded(kernel, *format) for kernel, format in pairs], rounded(bias, 1, high)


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
    window, kernel, outputs = group.window, ungrouped(kernel, group.groups), kernel.shape[-1]
    unfolded = tf.reshape(_taps(x, window), (-1, window.taps * window.channels))
    return tf.reshape(unfolded @ tf.reshape(kernel, (-1, outputs)), (x.shape[0], -1))


def _pool(taps: Tensor, lags: Tensor, rule: str) -> tuple[Tensor, Tensor]:
    fired = tf.reduce_max(tf.where(tf.equal(lags, 0), taps, 0.0), axis=2, keepdims=True)
    if rule == "count":
        lags = tf.minimum(lags + fired - taps, MAX_LAG)
    elif rule == "first":
        lags = tf.maximum(lags, fired - taps)
    return fired, lags
