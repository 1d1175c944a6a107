"""Many small dense networks, trained side by side in one compiled loop.

Networks this small spend their time between operations. So restarts and folds share each
operation, along a leading axis, and XLA runs hundreds of steps in one call.
"""

from itertools import pairwise
from typing import Any

import numpy as np
import tensorflow as tf

from hwgen.arrays import Floats, Ints
from hwgen.catalog.recipe import Recipe
from hwgen.training import kbit

_BETA_1, _BETA_2, _EPSILON = 0.9, 0.999, 1e-7
_FIRST_BIAS = 0.1  # keeps the units of narrow layers alive at the start
_FIRST_BENDS = 3  # in deviations of a feature


class Ensemble:
    """``parameters`` alternates kernels (members, in, out) and biases (members, 1, out)."""

    def __init__(self, recipe: Recipe, inputs: int, members: int, rng: np.random.Generator) -> None:
        self._schedule, self._network, self._rng = recipe.training, recipe.network, rng
        self._seed, filters = recipe.seed, recipe.network.filters
        shapes = list(pairwise((inputs * (filters or 1), *recipe.network.hidden, 1)))
        self.parameters: list[Any] = []
        for fan_in, fan_out in [(1, filters), *shapes] if filters else shapes:
            kernel = rng.normal(0, fan_in**-0.5, (members, fan_in, fan_out))
            self.parameters += [kernel, np.full((members, 1, fan_out), _FIRST_BIAS)]
        if filters:  # each filter bends at a place of its own, and not all near the mean
            places = rng.uniform(-_FIRST_BENDS, _FIRST_BENDS, (members, 1, filters))
            self.parameters[1] = self.parameters[0] * places
        self.parameters = [values.astype(np.float32) for values in self.parameters]
        self.frozen = [np.zeros(values.shape, bool) for values in self.parameters]
        self._moments = [[np.zeros_like(values) for values in self.parameters] for _ in range(2)]
        self._steps_done = 0
        self._compiled = tf.function(self._steps, jit_compile=True, autograph=False)

    def fit(self, x: Floats, y: Ints, rows: Ints, rates: Floats) -> float:
        """One Adam step for each rate, on ``rows`` (steps, members, batch). Returns the loss."""
        count = self._steps_done + 1 + np.arange(len(rates))
        self._steps_done += len(rates)
        unbiased = rates * np.sqrt(1 - _BETA_2**count) / (1 - _BETA_1**count)
        noise = np.zeros((len(rates), 1, 1, 1), np.float32)
        if self._schedule.input_noise:
            shape = (len(rates), 1, rows.shape[2], x.shape[1])
            noise = self._schedule.input_noise * self._rng.standard_normal(shape, np.float32)
        with tf.device("CPU"):  # a GPU would be slower here, and would round differently
            parameters, first, second, loss = self._compiled(
                (self.parameters, *self._moments),
                [(~frozen).astype(np.float32) for frozen in self.frozen],
                (x, y.astype(np.float32), rows.astype(np.int32), noise, count.astype(np.int32)),
                np.stack([unbiased, rates * self._schedule.weight_decay], 1).astype(np.float32),
            )
        self.parameters, self._moments = [np.array(p) for p in parameters], [first, second]
        return float(loss) / len(rates) / rows.shape[1]

    def member(self, index: int) -> list[Floats]:
        return [values[index].copy() for values in self.parameters]

    def _steps(self, state: Any, free: Any, data: Any, rates: Any) -> Any:
        x, y, rows, noise, count = data

        def step(index: Any, parameters: Any, first: Any, second: Any, total: Any) -> Any:
            with tf.GradientTape() as tape:
                tape.watch(parameters)
                inputs = tf.gather(x, rows[index]) + noise[index]
                loss = self._loss(parameters, inputs, tf.gather(y, rows[index]), count[index])
            slopes = tape.gradient(loss, parameters)
            first = [m + (1 - _BETA_1) * (g - m) for m, g in zip(first, slopes, strict=True)]
            second = [v + (1 - _BETA_2) * (g * g - v) for v, g in zip(second, slopes, strict=True)]
            moved = []
            for place, values in enumerate(parameters):
                change = rates[index, 0] * first[place] / (tf.sqrt(second[place]) + _EPSILON)
                if place % 2 == 0:
                    change += rates[index, 1] * values
                moved.append(values - free[place] * change)
            return index + 1, moved, first, second, total + loss

        return tf.while_loop(lambda index, *_: index < rates.shape[0], step, (0, *state, 0.0))[1:]

    def _loss(self, parameters: Any, values: Any, labels: Any, step: Any) -> Any:
        scheme, dropout = self._schedule.kbit, self._network.dropout
        for place in range(0, len(parameters), 2):
            kernel, bias = parameters[place : place + 2]
            if scheme:
                kernel, bias = kbit.round_layer(scheme, kernel, bias, first=not place)
            if place:
                values = kbit.activate(scheme, values) if scheme else tf.nn.relu(values)
            if place == 2 and dropout:
                values = tf.nn.experimental.stateless_dropout(values, dropout, (self._seed, step))
            if not place and self._network.filters:
                maps = values[..., None] * kernel[:, None] + bias[:, None]
                values = tf.reshape(maps, (*values.shape[:2], -1))
            else:
                values = values @ kernel + bias
        if self._schedule.loss == "mse":
            losses = tf.square(tf.sigmoid(values[..., 0]) - labels)
        else:
            losses = tf.nn.sigmoid_cross_entropy_with_logits(labels, values[..., 0])
        return tf.reduce_sum(tf.reduce_mean(losses, axis=1))
