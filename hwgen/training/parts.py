"""What can be added to a Graph's forward pass in training: normalisation, noise and rounding."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import tensorflow as tf

from hwgen import graph as g
from hwgen.arrays import Floats
from hwgen.quantize.schemes.kbit import Dorefa, KBit
from hwgen.training.layers import Weights, layers_of
from hwgen.training.operations import Tensor
from hwgen.training.trainer import Parameters, Step

# Short trainings have few steps for the running statistics to settle in.
_MOMENTUM, _EPSILON = 0.9, 1e-3


class Part:
    """A part overrides the hooks that it needs. ``layer`` is a name from ``layers_of``."""

    def parameters(self, graph: g.Graph) -> dict[str, Floats]:
        """The first values of its own parameters, for one member."""
        return {}

    def weights(self, layer: str, kernel: Tensor, bias: Tensor) -> Weights:
        """What the forward pass uses in place of a layer's kernel and bias."""
        return kernel, bias

    def output(self, tensor: int, values: Tensor, step: Step) -> Tensor:
        """What the forward pass uses in place of a tensor."""
        return values

    def final(self, layer: str, kernel: Floats, bias: Floats, parameters: Parameters) -> Weights:
        """One member's kernel and bias in the trained Graph, which runs without the part."""
        return kernel, bias


@dataclass(frozen=True)
class BatchNorm(Part):
    """After the Linear nodes that make ``tensors``. It ends up folded into their weights."""

    tensors: Collection[int]

    def parameters(self, graph: g.Graph) -> dict[str, Floats]:
        first = {"gain": 1.0, "mean": 0.0, "variance": 1.0}
        sizes = {tensor: graph.shapes[tensor][-1] for tensor in self.tensors}
        return {f"{t}/{role}": np.full(n, first[role]) for t, n in sizes.items() for role in first}

    def weights(self, layer: str, kernel: Tensor, bias: Tensor) -> Weights:
        return kernel, None if layer in map(str, self.tensors) else bias

    def output(self, tensor: int, values: Tensor, step: Step) -> Tensor:
        if tensor not in self.tensors:
            return values
        flat, own = tf.reshape(values, (values.shape[0], -1, values.shape[-1])), step.parameters
        mean, variance = tf.nn.moments(flat, 1)
        for name, found in ((f"{tensor}/mean", mean), (f"{tensor}/variance", variance)):
            step.updates[name] = _MOMENTUM * own[name] + (1 - _MOMENTUM) * found
        gain = own[f"{tensor}/gain"] * tf.math.rsqrt(variance + _EPSILON)
        offset = own[f"{tensor}/bias"] - mean * gain
        return tf.reshape(flat * gain[:, None] + offset[:, None], values.shape)

    def final(self, layer: str, kernel: Floats, bias: Floats, parameters: Parameters) -> Weights:
        if layer not in map(str, self.tensors):
            return kernel, bias
        gain = parameters[f"{layer}/gain"] / np.sqrt(parameters[f"{layer}/variance"] + _EPSILON)
        return kernel * gain, bias - parameters[f"{layer}/mean"] * gain


@dataclass(frozen=True)
class Noise(Part):
    """Gaussian, and the same for all members."""

    tensors: Collection[int]
    deviation: float

    def output(self, tensor: int, values: Tensor, step: Step) -> Tensor:
        if tensor not in self.tensors or not self.deviation:
            return values
        seed = tf.bitwise.bitwise_xor(step.seed, (2 * tensor, 0))
        normal = tf.random.stateless_normal(values.shape[1:], seed)
        if values.shape[0] == 1:
            return values + self.deviation * normal
        # A matrix product stops XLA from fusing the generator into each member's sums.
        return values + normal @ (self.deviation * np.eye(values.shape[-1], dtype="f"))


@dataclass(frozen=True)
class Dropout(Part):
    tensors: Collection[int]
    rate: float

    def output(self, tensor: int, values: Tensor, step: Step) -> Tensor:
        if tensor not in self.tensors or not self.rate:
            return values
        seed = tf.bitwise.bitwise_xor(step.seed, (2 * tensor + 1, 0))
        return tf.nn.experimental.stateless_dropout(values, self.rate, seed)


@dataclass(frozen=True)
class ActivityCost(Part):
    """An L1 penalty on what the ReLUs after ``tensors`` pass, so that fewer neurons fire."""

    tensors: Collection[int]
    cost: float

    def output(self, tensor: int, values: Tensor, step: Step) -> Tensor:
        if tensor in self.tensors and self.cost:
            activity = tf.reduce_mean(tf.nn.relu(values), range(1, len(values.shape)))
            step.penalties.append(self.cost * activity / len(self.tensors))
        return values


@dataclass(frozen=True)
class KBitRounding(Part):
    """Rounds the scaled input, the weights and each ReLU, with straight-through gradients."""

    graph: g.Graph
    scheme: KBit

    def weights(self, layer: str, kernel: Tensor, bias: Tensor) -> Weights:
        gain, bias_step = self._grid(layer)
        unit, half = gain * self.scheme.step, 2.0 ** (self.scheme.bits - 1)
        if isinstance(self.scheme, Dorefa):
            squashed, top = tf.tanh(kernel), 2 * half - 1
            whole = top * squashed / tf.reduce_max(tf.abs(squashed), (1, 2, 3, 4), keepdims=True)
            whole = _through(whole, tf.clip_by_value(2 * tf.floor(whole / 2) + 1, -top, top))
        else:
            whole = _round(kernel / unit, 1.0)
            whole = _through(whole, tf.clip_by_value(whole, -half, half - 1))
        return whole * unit, _round(bias, bias_step)

    def output(self, tensor: int, values: Tensor, step: Step) -> Tensor:
        node, scheme = self.graph.nodes[tensor - 1] if tensor else None, self.scheme
        if isinstance(node, g.Affine) and node.inputs == (0,):
            low, high = (end * scheme.input_step for end in (scheme.input.low, scheme.input.high))
            return _round(tf.clip_by_value(values, low, high), scheme.input_step)
        return _round(values, scheme.step) if isinstance(node, g.Relu) else values

    def final(self, layer: str, kernel: Floats, bias: Floats, parameters: Parameters) -> Weights:
        gain, bias_step = self._grid(layer)
        return self.scheme.trained(kernel, gain), np.floor(bias / bias_step + 0.5) * bias_step

    def _grid(self, layer: str) -> tuple[float, float]:
        """The range of the weights, about four initial deviations, and the bias's step."""
        layers, scheme = layers_of(self.graph), self.scheme
        fan_in = math.prod(layers[layer].weights.shape[:3])
        gain = 2.0 ** min(round(math.log2(4 / math.sqrt(fan_in))), 1)
        input_step = scheme.input_step if layer == next(iter(layers)) else scheme.step
        return gain, gain * scheme.step * input_step


def _round(values: Tensor, step: float) -> Tensor:
    return _through(values, tf.floor(values / step + 0.5) * step)


def _through(smooth: Tensor, rounded: Tensor) -> Tensor:
    return tf.stop_gradient(rounded) + (smooth - tf.stop_gradient(smooth))
