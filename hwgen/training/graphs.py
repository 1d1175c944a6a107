"""Training any Graph's Linear nodes: freely at first, and then in stages of frozen weights.

The stages are incremental quantisation (Zhou et al. 2017): after each, the weights that are still
free learn to make up for those that were rounded to powers of two.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
import tensorflow as tf

from hwgen import graph as g
from hwgen.arrays import Floats
from hwgen.catalog.schedule import Schedule
from hwgen.errors import InputError
from hwgen.training.batches import STEPS_A_CALL, Batches
from hwgen.training.layers import layers_of, with_weights
from hwgen.training.operations import Tensor, is_dense, run_nodes
from hwgen.training.parts import KBitRounding, Part
from hwgen.training.powers import Freezer
from hwgen.training.progress import OnStep, within
from hwgen.training.pruning import prune
from hwgen.training.stopping import EarlyStopping, Fitted
from hwgen.training.trainer import Step, Trainer, cosine_rates

_FROZEN_SHARES = (0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 1.0)
_FREE_PART = 0.5  # of the steps
_STAGE_RATE = 0.3  # of the first stage's learning rate


class GraphTrainer:
    """For graphs of the structure of ``graph``. Without ``warm_up``, stages fill whole calls.

    Of the schedule it follows the epochs, rate, loss, weight decay, constraint and pruning. The
    other settings belong to the ``parts`` and the batches.
    """

    def __init__(
        self, graph: g.Graph, schedule: Schedule, parts: Sequence[Part] = (), warm_up: bool = True
    ) -> None:
        self._graph, self._schedule, self._warm_up = graph, schedule, warm_up
        self._parts = [KBitRounding(graph, schedule.kbit), *parts] if schedule.kbit else parts
        self._layers, sigmoid = layers_of(graph), isinstance(graph.nodes[-1], g.Sigmoid)
        if schedule.loss == "cross-entropy" and not (graph.softmax or sigmoid):
            raise InputError("Cross-entropy needs a final softmax or sigmoid. Use the loss mse.")
        # XLA's convolutions take 2.6 times as long on a CPU.
        xla = all(map(is_dense, self._layers.values()))
        self._trainer = Trainer(self._loss, xla=xla, weight_decay=schedule.weight_decay)

    def fit(
        self,
        members: Sequence[g.Graph],
        batches: Batches,
        on_step: OnStep = lambda done, loss: None,
        *,
        seed: int = 0,
        patience: int = 0,
        validation: Sequence[Callable[[g.Graph], float]] = (),
    ) -> list[Fitted]:
        """Trains the members side by side. With ``patience``, each has a ``validation`` loss."""
        schedule, trainer = self._schedule, self._trainer
        first = [self._parameters(member) for member in members]
        trainer.start({name: np.stack([own[name] for own in first]) for name in first[0]}, seed)
        steps = math.ceil(schedule.epochs * batches.epoch_rows / batches.batch)
        staged = schedule.freezes or (schedule.staged and not (schedule.kbit or patience))
        free, *later = self._stages(steps, staged=staged)
        total = sum(map(len, (free, *later)))
        freezer = Freezer(schedule)
        stopping = [EarlyStopping(patience) for _ in members if patience]

        def after_call(done: float, loss: float) -> None:
            prune(self._graph, trainer.parameters, trainer.pace, schedule.pruning, done)
            on_step(done * len(free) / total, loss)

        def all_stopped(epoch: int) -> bool:
            for index, own in enumerate(stopping):
                if not own.record["stopped"]:
                    own.observe(epoch, validation[index](self._trained(index)), self._member(index))
            return all(own.record["stopped"] for own in stopping)

        done = trainer.run(free, batches, after_call, all_stopped if stopping else None)
        for index, own in enumerate(stopping):
            for name, best in own.best.items():
                trainer.parameters[name][index] = best
        later = self._stages(steps * done // len(free), staged=staged)[1:]
        total = done + sum(map(len, later))
        for share, rates in zip(_FROZEN_SHARES, later, strict=False):
            freezer.freeze(trainer.parameters, trainer.pace, share)
            done += trainer.run(rates, batches, within(on_step, done, len(rates), total))
        return [
            Fitted(self._trained(index), stopping[index].record if stopping else None)
            for index in range(len(members))
        ]

    def _stages(self, steps: int, *, staged: bool) -> list[Floats]:
        """Each stage's learning rates."""
        later = [((1 - _FREE_PART) / len(_FROZEN_SHARES), _STAGE_RATE)] * len(_FROZEN_SHARES)
        stages, whole = [], 1 if self._warm_up else STEPS_A_CALL
        for part, height in [(_FREE_PART, 1.0), *later] if staged else [(1.0, 1.0)]:
            count = math.ceil(steps * part / whole) * whole
            curve = height * (cosine_rates(count) if self._warm_up else cosine_rates(count, 0))
            decays = self._schedule.cosine_decay
            stages.append(self._schedule.learning_rate * (curve if decays else np.ones(count)))
        return stages

    def _parameters(self, graph: g.Graph) -> dict[str, Floats]:
        found = {name: own for part in self._parts for name, own in part.parameters(graph).items()}
        for layer, node in layers_of(graph).items():
            found |= {f"{layer}/kernel": node.weights, f"{layer}/bias": node.bias}
        return found

    def _member(self, index: int) -> dict[str, Floats]:
        return {name: own[index].astype(float) for name, own in self._trainer.parameters.items()}

    def _trained(self, index: int) -> g.Graph:
        own, weights = self._member(index), {}
        for layer in self._layers:
            kernel, bias = own[f"{layer}/kernel"], own[f"{layer}/bias"]
            for part in self._parts:
                kernel, bias = part.final(layer, kernel, bias, own)
            # Rounded to float32, as a Keras file holds them.
            weights[layer] = (kernel.astype("f").astype(float), bias.astype("f").astype(float))
        return with_weights(self._graph, weights)

    def _loss(self, step: Step, x: Tensor, targets: Tensor, weights: Tensor) -> Tensor:
        def change(tensor: int, values: Tensor) -> Tensor:
            for part in self._parts:
                values = part.output(tensor, values, step)
            return values

        used = {}
        for layer in self._layers:
            used[layer] = step.parameters[f"{layer}/kernel"], step.parameters[f"{layer}/bias"]
            for part in self._parts:
                used[layer] = part.weights(layer, *used[layer])
        graph = with_weights(self._graph, used)
        x = tf.reshape(x, (*x.shape[:2], *graph.input_shape))
        tensors = run_nodes(graph.nodes, [x], change)
        y, targets = tensors[-1], tf.reshape(targets, tensors[-1].shape)
        if self._schedule.loss == "mse":
            losses = tf.square((tf.nn.softmax(y) if graph.softmax else y) - targets)
        elif graph.softmax:
            losses = tf.nn.softmax_cross_entropy_with_logits(targets, y)
        else:
            logits = tensors[graph.nodes[-1].inputs[0]]
            losses = tf.nn.sigmoid_cross_entropy_with_logits(targets, logits)
        by_row = tf.reduce_mean(tf.reshape(losses, (*weights.shape, -1)), axis=2)
        return tf.reduce_mean(by_row * weights, axis=1)
