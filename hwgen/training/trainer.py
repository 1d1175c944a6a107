"""The one training loop: Adam with decoupled weight decay, on any differentiable objective.

Small networks spend their time between operations, so a compiled call runs up to 100 steps.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import ModuleType

import numpy as np
import tensorflow as tf

from hwgen.arrays import Floats
from hwgen.training.batches import Batches
from hwgen.training.operations import Tensor
from hwgen.training.progress import Diverged, OnStep

_BETA_1, _EPSILON = 0.9, 1e-7

Parameters = Mapping[str, Tensor]  # by name, as tensors or as arrays


@dataclass(frozen=True)
class Step:
    """An objective reads the ``parameters``, and may put new values for some in ``updates``."""

    parameters: Parameters
    seed: Tensor  # differs in every step
    updates: dict[str, Tensor] = field(default_factory=dict)
    penalties: list[Tensor] = field(default_factory=list)  # added to the loss


# Each member's loss, from a batch's inputs, targets and weights, each (members, batch, ...).
Objective = Callable[[Step, Tensor, Tensor, Tensor], Tensor]


class Trainer:
    """Compiles once, and then trains any number of times, each from a ``start``.

    Callbacks may change ``parameters`` and ``pace`` in place. A pace scales a value's learning
    rate, and 0 freezes it. Weight decay acts on the parameters whose names end in "kernel".
    """

    def __init__(
        self, objective: Objective, *, xla: bool, weight_decay: float = 0.0, beta_2: float = 0.999
    ) -> None:
        self._objective, self._weight_decay, self._beta_2 = objective, weight_decay, beta_2
        self._compiled = tf.function(self._steps, jit_compile=xla, autograph=False)
        # A GPU would be slower on networks that suit XLA, and would round differently.
        self._device = "CPU" if xla else None

    def start(self, parameters: Parameters, seed: int) -> None:
        """All values lie in one vector, so that Adam is few operations. The dicts hold views."""
        self._shapes = {name: own.shape for name, own in parameters.items()}
        self._values = np.concatenate(list(parameters.values()), axis=None, dtype=np.float32)
        self._pace, self._decay = np.ones_like(self._values), np.zeros_like(self._values)
        self.parameters, self.pace = self._split(self._values, np), self._split(self._pace, np)
        for name, decay in self._split(self._decay, np).items():
            decay[...] = self._weight_decay * name.endswith("kernel")
        self._moments = [np.zeros_like(self._values)] * 2
        self._seed, self._steps_done = seed, 0

    def run(
        self,
        rates: Floats,
        batches: Batches,
        on_step: OnStep,
        on_epoch: Callable[[int], bool] | None = None,
    ) -> int:
        """A step for each learning rate, until ``on_epoch`` says stop. Returns the steps done."""
        done, room = 0, batches.steps_a_call()
        while done < len(rates):
            pause = len(rates)
            if on_epoch:
                epoch = done * batches.batch // batches.epoch_rows + 1
                pause = min(pause, math.ceil(epoch * batches.epoch_rows / batches.batch))
            own = rates[done : min(done + room, pause)]
            loss = self._advance(own, batches, room)
            on_step((done := done + len(own)) / len(rates), loss)
            if on_epoch and done == pause and on_epoch(done * batches.batch // batches.epoch_rows):
                break
        return done

    def _advance(self, rates: Floats, batches: Batches, room: int) -> float:
        rows, tables = batches.draw(len(rates), room)
        counts = np.array([self._seed, self._steps_done, len(rates)], np.int32)
        settings = (np.resize(rates, room).astype(np.float32), self._pace, self._decay, counts)
        with tf.device(self._device):
            _, loss, self._values[...], *self._moments = self._compiled(
                (self._values, *self._moments), settings, rows.astype(np.int32), tables
            )
        self._steps_done += len(rates)
        if not math.isfinite(loss):
            raise Diverged
        return float(loss) / len(rates)

    def _steps(self, state: Tensor, settings: Tensor, rows: Tensor, tables: Tensor) -> Tensor:
        rates, pace, decay, counts = settings
        seed, steps_done, steps = tf.unstack(counts)

        def descend(index: Tensor, total: Tensor, values: Tensor, *moments: Tensor) -> Tensor:
            with tf.GradientTape() as tape:
                tape.watch(values)
                step = Step(self._split(values, tf), tf.stack([seed, steps_done + index]))
                losses = self._objective(step, *(tf.gather(own, rows[index]) for own in tables))
                losses += sum(step.penalties)
            gradient = tape.gradient(losses, values)
            count = tf.cast(steps_done + index + 1, tf.float32)
            mean = moments[0] + (1 - _BETA_1) * (gradient - moments[0])
            power = moments[1] + (1 - self._beta_2) * (gradient * gradient - moments[1])
            unbiased = tf.sqrt(1 - self._beta_2**count) / (1 - _BETA_1**count)
            change = unbiased * mean / (tf.sqrt(power) + _EPSILON) + decay * values
            values -= rates[index] * pace * change
            if step.updates:
                updated = (self._split(values, tf) | step.updates).values()
                values = tf.concat([tf.reshape(own, (-1,)) for own in updated], 0)
            return index + 1, total + tf.reduce_mean(losses), values, mean, power

        return tf.while_loop(lambda index, *_: index < steps, descend, (0, 0.0, *state), None, 1)

    def _split(self, vector: Tensor, library: ModuleType) -> dict[str, Tensor]:
        sizes = [math.prod(shape) for shape in self._shapes.values()]
        pieces = library.split(vector, sizes if library is tf else np.cumsum(sizes[:-1]))
        named = zip(self._shapes.items(), pieces, strict=True)
        return {name: library.reshape(piece, shape) for (name, shape), piece in named}


def cosine_rates(steps: int, warm_up: float = 0.05) -> Floats:
    """Cosine decay from 1 to 0, after a linear warm-up over that share of the steps."""
    done = (np.arange(steps) + 0.5) / steps
    return done / np.maximum(done, warm_up) * (1 + np.cos(np.pi * done)) / 2
