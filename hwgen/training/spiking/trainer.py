"""The loss, and compiled steps of training and counting."""

from dataclasses import dataclass

import numpy as np
import tensorflow as tf

from hwgen.arrays import Floats
from hwgen.spiking.rates import RateNetwork, RateNeurons
from hwgen.training.spiking.model import SpikingModel, Tensor

_LEVEL_WEIGHT = 0.3
_RATE_WEIGHT = 3.0
_BIAS_PACE = 0.1
_DECAYS = (0.9, 0.99)


@dataclass(frozen=True)
class Objective:
    """``logit_scale`` is the logit of an output's full rate."""

    logit_scale: float
    target_rate: float


class Trainer:
    def __init__(self, rates: RateNetwork, objective: Objective, batch: int) -> None:
        self.model, self._objective, self._batch = SpikingModel(rates), objective, batch
        self._rates, self._output = rates, len(rates.layers) + 1
        self._variables, self._paces = [], []
        for tensor, kernels in self.model.weights.items():
            # Conversion leaves layers at very different scales, and Adam's steps ignore that.
            paces = [float(np.sqrt(np.mean(kernel.numpy() ** 2))) for kernel in kernels]
            self._variables += [*kernels, self.model.biases[tensor]]
            self._paces += [*paces, _BIAS_PACE if any(paces) else 0.0]
        self._moments = [[tf.Variable(tf.zeros_like(v)) for v in self._variables] for _ in range(2)]
        self._updates = tf.Variable(0.0)
        self._count = tf.function(self.model.count_spikes, jit_compile=True, autograph=False)
        self._update = tf.function(self._descend, jit_compile=True, autograph=False)

    def step(self, x: Floats, targets: Floats, pace: float, *, spiking: bool) -> Tensor:
        """One update from a full batch. A target's row sums to the sample's weight."""
        encoding, steps = self._rates.encoding, self._rates.options.steps
        drive = encoding.drive(x, steps)
        counts = self._count(tf.constant(drive)) if spiking else None
        encoded = drive.mean(axis=0, dtype=np.float32)
        return self._update(encoded, counts, targets.astype(np.float32), np.float32(pace))

    def evaluate(self, x: Floats) -> tuple[Floats, float]:
        """The outputs' rates, and the hidden neurons' mean rate."""
        steps, outputs, hidden = self._rates.options.steps, [], []
        for start in range(0, len(x), self._batch):
            # One batch size means one compilation.
            full = x[np.arange(start, start + self._batch) % len(x)]
            counts = self._count(tf.constant(self._rates.encoding.drive(full, steps)))
            outputs.append(counts[self._output].numpy())
            hidden.append(float(self._mean_rate(counts)))
        return np.concatenate(outputs)[: len(x)] / steps, float(np.mean(hidden)) / steps

    def _hidden(self, tensors: dict[int, Tensor]) -> list[Tensor]:
        layers = enumerate(self._rates.layers[:-1], 2)
        return [tensors[tensor] for tensor, layer in layers if isinstance(layer, RateNeurons)]

    def _mean_rate(self, tensors: dict[int, Tensor]) -> Tensor:
        hidden = self._hidden(tensors)
        neurons = sum(layer.shape[1] for layer in hidden)
        return sum(tf.reduce_sum(layer) for layer in hidden) / (self._batch * max(neurons, 1))

    def _loss(self, rates: dict[int, Tensor], targets: Tensor) -> Tensor:
        currents = rates[self._output]
        logits = currents * self._objective.logit_scale
        surprise = -tf.reduce_mean(tf.reduce_sum(targets * tf.nn.log_softmax(logits), axis=1))
        # With the two best outputs either side of one half, a close case is counted finely, and in
        # a clear one only the winner fires, at every step. That ends the inference soonest.
        middle = tf.reduce_mean(tf.math.top_k(currents, 2).values, axis=1)
        level = tf.reduce_mean((middle - 0.5) ** 2)
        excess = tf.nn.relu(self._mean_rate(rates) - self._objective.target_rate)
        return surprise + _LEVEL_WEIGHT * level + _RATE_WEIGHT * excess

    def _descend(self, encoded: Tensor, counts: Tensor, targets: Tensor, pace: Tensor) -> Tensor:
        with tf.GradientTape() as tape:
            loss = self._loss(self.model.rates(encoded, counts), targets)
        gradients = tape.gradient(loss, self._variables, unconnected_gradients="zero")
        # Adam, with a pace for each variable, which Keras's optimisers don't offer.
        updates = self._updates.assign_add(1.0)
        for index, (variable, gradient) in enumerate(zip(self._variables, gradients, strict=True)):
            mean, power = (
                moments[index].assign(decay * moments[index] + (1 - decay) * value)
                / (1 - decay**updates)
                for moments, decay, value in zip(
                    self._moments, _DECAYS, (gradient, gradient**2), strict=True
                )
            )
            variable.assign_sub(pace * self._paces[index] * mean / (tf.sqrt(power) + 1e-8))
        return loss
