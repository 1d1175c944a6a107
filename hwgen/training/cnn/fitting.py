"""Training a CNN, by default on every class equally often."""

import math
from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from hwgen.arrays import Floats, Ints
from hwgen.catalog import CnnRecipe
from hwgen.datasets import on_disk
from hwgen.datasets.base import judged_rows
from hwgen.datasets.on_disk import Rows, row_blocks, take_rows
from hwgen.metrics import group_means
from hwgen.training.cnn.augment import augment
from hwgen.training.cnn.model import make_model
from hwgen.training.fitting import Diverged, OnStep
from hwgen.training.stopping import Patience, hold_back

_STEPS_A_CALL = 50
_WARM_UP = 0.05  # of the steps


class Trainer:
    """Compiles once, and then fits any number of models from the same first weights.

    ``copies`` are altered versions of the rows that ``fit`` gets, with NaN where there is none.
    """

    def __init__(
        self, recipe: CnnRecipe, shape: tuple[int, ...], classes: int, copies: Sequence[Floats] = ()
    ) -> None:
        self._copies = copies[: recipe.training.augmentations]
        network, schedule, seed = recipe.network, recipe.training, recipe.seed
        self._schedule, self._augmentation, self._seed = schedule, recipe.augmentation, seed
        self._patience = recipe.tuning.patience
        self.stopping: dict[str, Any] | None = None
        self._plain = make_model(network, shape, classes, seed)
        self._model = make_model(network, shape, classes, seed, schedule)
        self._optimizer = keras.optimizers.AdamW(weight_decay=schedule.weight_decay)
        self._optimizer.exclude_from_weight_decay(var_names=["bias", "gamma", "beta"])
        self._optimizer.build(self._model.trainable_variables)
        self._state = [*self._model.variables, *self._optimizer.variables]
        self._first = [variable.numpy() for variable in self._state]
        windows = tf.TensorSpec((None, schedule.batch, *shape))
        labels, rates = tf.TensorSpec((None, schedule.batch), tf.int32), tf.TensorSpec((None,))
        self._run = tf.function(self._steps, (windows, labels, rates), autograph=False)
        self._score = tf.function(self._plain, [tf.TensorSpec((None, *shape))], autograph=False)
        batches = on_disk.VALUES_A_BLOCK // (schedule.batch * math.prod(shape))
        self._steps_a_call = min(max(batches, 1), _STEPS_A_CALL)

    def fit(self, x: Rows, y: Ints, rows: Ints, on_step: OnStep, groups: Ints) -> Any:
        """The Keras model. The next call overwrites it, and ``stopping``."""
        patience = Patience(self._patience)
        if self._patience:
            rows, watched = hold_back(rows, groups, y, self._seed)
        for variable, first in zip(self._state, self._first, strict=True):
            variable.assign(first)
        schedule, rng = self._schedule, np.random.default_rng(self._seed)
        steps = math.ceil(schedule.epochs * len(rows) / schedule.batch)
        rates = schedule.learning_rate * rate_curve(steps)
        kinds = y if schedule.balanced else np.zeros_like(y)
        order = balanced_order(kinds, rows, steps * schedule.batch, rng).reshape(steps, -1)
        stride = self._steps_a_call
        for first in range(0, steps, stride):
            batches = order[first : first + stride]
            windows = augment(self._draw(x, batches.ravel(), rng), rng, self._augmentation)
            windows = windows.reshape(*batches.shape, *x.shape[1:])
            loss = float(self._run(windows, y[batches].astype(np.int32), rates[first:][:stride]))
            if not math.isfinite(loss):
                raise Diverged
            on_step((done := first + len(batches)) / steps, loss)
            before, epoch = (step * schedule.epochs // steps for step in (first, done))
            if self._patience and epoch > before:
                patience.observe(epoch, self._loss_on(x, y, watched), self._model.get_weights)
                if patience.exhausted:
                    break
        self._plain.set_weights(patience.best or self._model.get_weights())
        self.stopping = patience.record() if self._patience else None
        return self._plain

    def classify(self, x: Rows, rows: Ints) -> Ints:
        """By the model that was fitted last."""
        return self._scores(x, rows).argmax(axis=1)

    def _draw(self, x: Rows, rows: Ints, rng: np.random.Generator) -> Floats:
        """Each row as it is, or from one of the copies."""
        windows = x[rows].astype(np.float32)
        if self._copies:
            version = rng.integers(len(self._copies) + 1, size=len(rows))
            for number, copy in enumerate(self._copies):
                own = np.flatnonzero(version == number)
                own = own[judged_rows(copy[rows[own]])]
                windows[own] = copy[rows[own]]
        return np.asarray(windows)

    def _scores(self, x: Rows, rows: Ints) -> Floats:
        chosen = take_rows(x, rows)
        blocks = (chosen[block].astype(np.float32) for block in row_blocks(chosen))
        return np.concatenate([self._score(block) for block in blocks])

    def _loss_on(self, x: Rows, y: Ints, rows: Ints) -> float:
        """Of the weights as they are now, with the classes counting as they do in training."""
        self._plain.set_weights(self._model.get_weights())
        likelihood = self._scores(x, rows)[np.arange(len(rows)), y[rows]]
        losses = -np.log(likelihood + 1e-7)
        return float((group_means(losses, y[rows]) if self._schedule.balanced else losses).mean())

    def _steps(self, windows: Any, labels: Any, rates: Any) -> Any:
        def step(index: Any, total: Any) -> Any:
            self._optimizer.learning_rate.assign(rates[index])
            with tf.GradientTape() as tape:
                loss = self._loss(windows[index], labels[index])
            variables = self._model.trainable_variables
            self._optimizer.apply(tape.gradient(loss, variables), variables)
            return index + 1, total + loss

        count = tf.shape(rates)[0]
        _, total = tf.while_loop(lambda index, _: index < count, step, (0, 0.0), None, 1)
        return total / tf.cast(count, tf.float32)

    def _loss(self, values: Any, labels: Any) -> Any:
        activity = []
        for layer in self._model.layers:
            values = layer(values, training=True)
            if isinstance(layer, keras.layers.ReLU):
                activity.append(tf.reduce_mean(values))
        wanted = tf.one_hot(labels, values.shape[-1])
        smoothing = self._schedule.label_smoothing
        losses = keras.losses.categorical_crossentropy(wanted, values, label_smoothing=smoothing)
        return tf.reduce_mean(losses) + self._schedule.activity_cost * tf.reduce_mean(activity)


def balanced_order(y: Ints, rows: Ints, count: int, rng: np.random.Generator) -> Ints:
    """``count`` of the rows, with the classes in turn. A rare class comes round more often."""
    members = [rows[y[rows] == label] for label in np.unique(y[rows])]
    each = math.ceil(count / len(members))
    passes = [
        np.concatenate([rng.permutation(own) for _ in range(math.ceil(each / len(own)))])[:each]
        for own in members
    ]
    return np.stack(passes, axis=1).ravel()[:count]


def rate_curve(steps: int) -> Floats:
    done = (np.arange(steps) + 0.5) / steps
    return (np.minimum(done / _WARM_UP, 1) * (1 + np.cos(np.pi * done)) / 2).astype(np.float32)
