"""The output neurons. Only differences between logits matter, so their level and scale are free."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from hwgen import golden
from hwgen import graph as g
from hwgen.arrays import Floats, Ints
from hwgen.graph.evaluate import softmax
from hwgen.spiking.rates import RateLayer, RateNetwork, RateNeurons
from hwgen.spiking.simulate import Tensors, currents, fire

# The rate between the two best outputs at the median margin, and the rate halfway between them.
# The first of each is the choice where samples are too few to search.
_GAPS = (1.0, 0.25, 0.35, 0.5, 0.7, 1.4, 2.0, 2.8, 4.0)
_LEVELS = (0.5, 0.3, 0.1)
_SAMPLES_TO_SEARCH = 48
# The share of agreement that the search would give up to stop at the first step.
_STEP_PRICE = 0.02
_RIDGE = 0.01


def fit_readout(
    plain: RateNetwork, hidden: Sequence[RateLayer], values: Tensors, trains: Tensors
) -> tuple[RateNeurons, float]:
    """The output layer, and the score that a rate of 1 stands for."""
    logits = values[len(plain.layers) + 1].astype(np.float64)
    second, best = np.sort(logits, axis=1)[:, -2:].T
    margin = float(np.median(best - second)) or float(np.mean(best - second)) or 1.0
    centred = _centred(plain.output, values, (best + second) / 2 - logits.mean(axis=1))
    unscaled = centred.rescaled(np.ones(1), hidden)
    drive, largest = currents(unscaled, trains)[:, :, 0], unscaled.largest_weight
    logits = logits[: drive.shape[1]]
    # Losing a near tie costs less than losing a clear case.
    worth = softmax(logits * 8 / margin)

    def spikes(gap: float, level: float) -> np.ndarray:
        return fire(drive * np.float32(gap / margin), largest * gap / margin, plain.options, level)

    def merit(setting: tuple[float, float]) -> float:
        counts = spikes(*setting).cumsum(axis=0)
        kept = worth[np.arange(len(worth)), counts[-1].argmax(axis=1)].mean()
        return float(kept - _STEP_PRICE * steps_taken(counts).mean() / len(counts))

    settings = list(product(_GAPS, _LEVELS))
    gap, level = max(settings, key=merit) if len(logits) >= _SAMPLES_TO_SEARCH else settings[0]
    scale = margin / gap
    output = centred.rescaled(np.array([scale]), hidden)
    if plain.softmax:
        counts = spikes(gap, level).cumsum(axis=0)
        final = counts[steps_taken(counts) - 1, np.arange(len(logits))]
        scale = fit_logit_scale(final / len(counts), softmax(logits), scale)
    return replace(output, bias=output.bias + level), scale


def fit_logit_scale(rates: Floats, probabilities: Floats, guess: float) -> float:
    """Temperature scaling by cross-entropy, since rates saturate and counts end early."""

    def cross_entropy(scale: float) -> float:
        return -float(np.sum(probabilities * np.log(softmax(rates * scale) + 1e-12)))

    return float(min(guess * 2.0 ** np.arange(-2, 4.1, 0.25), key=cross_entropy))


def steps_taken(counts: Ints) -> Ints:
    """When the counter stops, from the running counts as (steps, samples, outputs)."""
    decided = [golden.is_decided(now, len(counts) - 1 - step) for step, now in enumerate(counts)]
    return np.argmax(decided, axis=0) + 1


def _centred(layer: RateNeurons, values: Tensors, middle: Floats) -> RateNeurons:
    """Takes the mean logit off all outputs, and then a linear estimate of ``middle``.

    That is the level between the two best, so the winner tends to fire and the rest don't.
    """
    parts = [
        g.patches(values[source], group.window).reshape(len(middle), -1)
        for group, source in zip(layer.synapses, layer.inputs, strict=True)
    ]
    features = np.hstack(parts).astype(np.float64)
    mean = features.mean(axis=0)
    slope = _ridge(features - mean, middle - middle.mean())
    slopes = np.split(slope, np.cumsum([part.shape[1] for part in parts])[:-1])
    synapses = []
    for group, own in zip(layer.synapses, slopes, strict=True):
        common = group.weights.mean(axis=3) + own.reshape(group.weights.shape[:3])
        synapses.append(replace(group, weights=group.weights - common[..., np.newaxis]))
    bias = layer.bias - layer.bias.mean() - (middle.mean() - mean @ slope)
    return replace(layer, synapses=tuple(synapses), bias=bias)


def _ridge(x: np.ndarray, y: Floats) -> np.ndarray:
    wide = x.shape[1] > len(x)
    gram = x @ x.T if wide else x.T @ x
    gram += (_RIDGE * np.trace(gram) or 1) * np.eye(len(gram))
    return x.T @ np.linalg.solve(gram, y) if wide else np.linalg.solve(gram, x.T @ y)
