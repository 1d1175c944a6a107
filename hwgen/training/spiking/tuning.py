"""The epochs of fine-tuning, and the choice of the best."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hwgen import golden
from hwgen import graph as g
from hwgen.arrays import Floats, Ints
from hwgen.errors import InputError
from hwgen.quantize import check_samples
from hwgen.spiking import RateNetwork, to_network
from hwgen.spiking.readout import fit_logit_scale, softmax
from hwgen.spiking.simulate import affordable
from hwgen.tools.progress import Progress, silent
from hwgen.training.backend import load_tensorflow

Augment = Callable[[Floats, np.random.Generator], Floats]

_LOGIT_SCALE = 5.0
_RAMP_SHARE = 0.05
# Points of mean recall that a point of firing rate above the target is worth.
_RATE_PRICE = 0.25
_STEPS_FOR_SCORES = 30_000_000


def fine_tune(
    rates: RateNetwork,
    x: Floats,
    y: Ints,
    *,
    validation: tuple[Floats, Ints] | None = None,
    epochs: int = 8,
    warm_up: int = 16,
    seed: int = 0,
    teacher: g.Graph | None = None,
    distillation: float = 0.5,
    augment: Augment | None = None,
    learning_rate: float = 0.02,
    target_rate: float = 0.1,
    batch: int = 32,
    progress: Progress = silent,
) -> RateNetwork:
    """Trains for ``rates.options``. Every class weighs the same.

    ``warm_up`` epochs on estimated counts, which cost far less, come before the ``epochs`` on real
    spikes. Of the latter, the best on ``validation`` is returned, or without that the last.
    ``distillation`` is the ``teacher``'s share in the targets. ``learning_rate`` is relative to
    each layer's weights. Hidden neurons pay for firing above ``target_rate`` on average.
    """
    if epochs < 1 or warm_up < 0 or batch < 1 or not learning_rate > 0:
        raise InputError("Fine-tuning needs one or more epochs, and a positive batch and rate.")
    x, y = _checked(rates, x, y)
    validation = None if validation is None else _checked(rates, *validation)
    load_tensorflow()
    from hwgen.training.spiking.trainer import Objective, Trainer

    trainer = Trainer(_at_logit_scale(rates), Objective(_LOGIT_SCALE, target_rate), batch)
    rng, classes = np.random.default_rng(seed), rates.output.size
    sizes = np.bincount(y, minlength=classes)
    weights = (len(y) / np.count_nonzero(sizes) / sizes[y])[:, np.newaxis]
    batches, total = math.ceil(len(x) / batch), warm_up + epochs
    best, best_merit = None, -math.inf
    for epoch in range(total):
        if augment or not epoch:
            inputs = augment(x, rng) if augment else x
            targets = np.eye(classes)[y]
            if teacher is not None:
                targets += distillation * (_probabilities(teacher, inputs) - targets)
        order = np.resize(rng.permutation(len(x)), (batches, batch))
        for index, chosen in enumerate(order):
            pace = learning_rate * _schedule((epoch + (index + 0.5) / batches) / total)
            weighted = targets[chosen] * weights[chosen]
            trainer.step(inputs[chosen], weighted, pace, spiking=epoch >= warm_up)
        trainer.model.regrid()
        message = f"Fine-tuning the {rates.encoding.kind} network: epoch {epoch + 1} of {total}"
        if epoch >= warm_up and validation:
            outputs, rate = trainer.evaluate(validation[0])
            recall = _mean_recall(validation[1], outputs.argmax(axis=1))
            merit = recall - _RATE_PRICE * max(rate - target_rate, 0)
            if merit >= best_merit:
                best, best_merit = trainer.model.snapshot(), merit
            message += f", mean recall {100 * recall:.1f}%, firing rate {100 * rate:.1f}%"
        progress(message)
    return _with_fitted_scores(best or trainer.model.snapshot(), *(validation or (x, y)))


def _with_fitted_scores(rates: RateNetwork, x: Floats, y: Ints) -> RateNetwork:
    network, steps = to_network(rates), rates.options.steps
    count = affordable(rates.size * steps, _STEPS_FOR_SCORES, 8, 512)
    chosen = np.random.default_rng(0).permutation(len(x))[:count]
    counts = golden.run(network, golden.encode(network, x[chosen]))
    # Smoothed, or else samples that are all right would ask for an endless scale.
    targets = (np.eye(rates.output.size)[y[chosen]] * len(chosen) + 1) / (len(chosen) + 1)
    return replace(rates, logit_scale=fit_logit_scale(counts / steps, targets, _LOGIT_SCALE))


def _checked(rates: RateNetwork, x: Floats, y: Ints) -> tuple[Floats, Ints]:
    x, y = check_samples(x, rates.encoding.port.shape), np.asarray(y)
    if y.shape != (len(x),) or not np.isin(y, np.arange(rates.output.size)).all():
        raise InputError(f"Each sample needs one class from 0 to {rates.output.size - 1}.")
    return x, y.astype(np.int64)


def _at_logit_scale(rates: RateNetwork) -> RateNetwork:
    """Scales the outputs about one half, so that training starts from the float network's loss."""
    output = rates.output
    gain = float(output.scale[0]) / _LOGIT_SCALE
    output = replace(
        output,
        synapses=tuple(replace(group, weights=group.weights * gain) for group in output.synapses),
        bias=(output.bias - 0.5) * gain + 0.5,
        scale=np.full_like(output.scale, _LOGIT_SCALE),
    )
    return replace(rates, layers=(*rates.layers[:-1], output))


def _probabilities(teacher: g.Graph, x: Floats) -> Floats:
    scores = g.run(teacher, x.astype(np.float32))
    if teacher.probability:
        return np.hstack([1 - scores, scores])
    return scores if teacher.softmax else softmax(scores)


def _schedule(done: float) -> float:
    return min(done / _RAMP_SHARE, 1) * (1 + math.cos(math.pi * done)) / 2


def _mean_recall(labels: Ints, found: Ints) -> float:
    return float(np.mean([np.mean(found[labels == label] == label) for label in np.unique(labels)]))
