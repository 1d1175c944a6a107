"""The epochs of fine-tuning, and the choice of the best."""

import math
from dataclasses import replace

import numpy as np

from hwgen import golden
from hwgen import graph as g
from hwgen.arrays import Floats, Ints
from hwgen.errors import InputError
from hwgen.metrics import group_means
from hwgen.quantize import affordable, check_samples
from hwgen.spiking import RateNetwork, to_network
from hwgen.spiking.rates import RateNeurons
from hwgen.spiking.readout import fit_logit_scale
from hwgen.tools.progress import Progress, silent
from hwgen.training.backend import load_tensorflow
from hwgen.training.batches import Augment, Batches, class_weights, shuffled

_LOGIT_SCALE = 5.0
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
    each layer's weights. The loss penalises a mean hidden firing rate above ``target_rate``.
    """
    if epochs < 1 or warm_up < 0 or batch < 1 or not learning_rate > 0:
        raise InputError("Fine-tuning needs one or more epochs, and a positive batch and rate.")
    x, y = _checked(rates, x, y)
    validation = None if validation is None else _checked(rates, *validation)
    load_tensorflow()
    from hwgen.training.spiking.model import SpikingModel
    from hwgen.training.trainer import Trainer, cosine_rates

    model = SpikingModel(_at_logit_scale(rates), target_rate)
    model.simulates.assign(not warm_up)
    trainer = Trainer(model.loss, xla=True, beta_2=0.99)
    trainer.start(model.first, seed)
    for name, pace in model.paces.items():
        trainer.pace[name] *= pace
    rng, classes = np.random.default_rng(seed), rates.output.size
    steps, total = math.ceil(len(x) / batch), warm_up + epochs
    batches = Batches(
        x=x,
        targets=np.eye(classes)[y],
        weights=class_weights(y, classes, 1)[y],
        samplers=[shuffled(np.arange(len(y)), rng)],
        batch=batch,
        epoch_rows=steps * batch,
        rng=rng,
        augment=augment,
        teacher=teacher,
        distillation=distillation,
        encode=lambda inputs: rates.encoding.drive(inputs, rates.options.steps).swapaxes(0, 1),
    )
    best, best_merit = rates, -math.inf

    def on_epoch(epoch: int) -> bool:
        nonlocal best, best_merit
        model.regrid(now := model.network(trainer.parameters))
        model.simulates.assign(epoch >= warm_up)
        message = f"Fine-tuning the {rates.encoding.kind} network: epoch {epoch} of {total}"
        merit = 0.0
        if epoch > warm_up and validation:
            recall, rate = _recall_and_rate(now, *validation)
            merit = recall - _RATE_PRICE * max(rate - target_rate, 0)
            message += f", mean recall {100 * recall:.1f}%, firing rate {100 * rate:.1f}%"
        if epoch > warm_up and merit >= best_merit:
            best, best_merit = now, merit
        progress(message)
        return False

    trainer.run(learning_rate * cosine_rates(steps * total), batches, lambda *_: None, on_epoch)
    return _with_fitted_scores(best, *(validation or (x, y)))


def _recall_and_rate(rates: RateNetwork, x: Floats, y: Ints) -> tuple[float, float]:
    """The integer network's mean recall, and its hidden neurons' mean firing rate."""
    network = to_network(rates)
    run = golden.run_spiking(network, golden.encode(network, x))
    hidden = [at for at, layer in enumerate(rates.layers[:-1], 1) if isinstance(layer, RateNeurons)]
    fired = np.hstack([run.counts[at] for at in hidden] or [np.zeros((len(y), 1), int)])
    recall = group_means(run.counts[-1].argmax(axis=1) == y, y).mean()
    return recall, fired.mean() / run.steps.mean()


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
