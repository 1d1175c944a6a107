"""NeuroCARE's adaptive weight mapping (Tian et al. 2023, Eq. 8, 10 and 11)."""

from dataclasses import replace

import numpy as np

from hwgen.spiking.rates import ENCODER_TENSOR, RateLayer, RateNetwork, RateNeurons, source_scale
from hwgen.spiking.simulate import Tensors, spike

# The paper adjusts one threshold for all layers, and gives no value. These are tried, as multiples
# of the one at which the first layer's mean active neuron fires at every step.
_THRESHOLDS = 2.0 ** np.array([1, 0.5, 1.5, 0, 2, -0.5, 2.5, -1, 3])
_SAMPLES_TO_SEARCH = 16


def map_paper(plain: RateNetwork, values: Tensors, drive: np.ndarray) -> RateNetwork:
    """``values`` are the float network's. ``drive`` encodes the first of the same samples."""
    sums = {tensor: _mean_positive(found) for tensor, found in values.items()}
    classes = values[len(plain.layers) + 1][: drive.shape[1]].argmax(axis=1)
    first = next(t for t, layer in enumerate(plain.layers, 2) if _is_weighted(layer))
    candidates = (scaled_for(plain, sums, sums[first] / len(drive) * t) for t in _THRESHOLDS)

    def agreement(rates: RateNetwork) -> float:
        trains = {ENCODER_TENSOR: drive}
        for tensor, layer in enumerate(rates.layers, 2):
            trains[tensor] = spike(layer, trains, rates.options)
        return float(np.mean(trains[tensor].sum(axis=0).argmax(axis=1) == classes))

    if len(classes) < _SAMPLES_TO_SEARCH:
        return next(candidates)
    return max(candidates, key=agreement)


def layer_rate(depth: int, count: int) -> float:
    """Eq. 10, which would silence the last layer. That one gets the rate of the one before."""
    return 0.5 * max(1 - depth / count, 1 / count)


def scaled_for(plain: RateNetwork, sums: dict[int, float], threshold: float) -> RateNetwork:
    """``sums`` has each tensor's mean positive sum: Eq. 11's single sums can be zero."""
    steps, count = plain.options.steps, sum(map(_is_weighted, plain.layers))
    layers: list[RateLayer] = []
    for tensor, layer in enumerate(plain.layers, 2):
        if isinstance(layer, RateNeurons):
            if layer.largest_weight == 0:
                scale = sums[tensor]
            elif layer.inputs[0] == ENCODER_TENSOR:
                # Eq. 8 is the input over its spike count. The weights hold the input over its rate.
                scale = threshold * steps
            else:
                rate = layer_rate(sum(map(_is_weighted, layers)) + 1, count)
                # Eq. 11's sums are those that the spiking layer sees: of rates, not of values.
                earlier = source_scale(layers, layer.inputs[0]).mean()
                factor = 1 / steps + rate * threshold / (sums[tensor] / earlier)
                scale = earlier * threshold / factor
            layer = layer.rescaled(np.array([scale]), layers)
        layers.append(layer)
    return replace(plain, layers=tuple(layers), logit_scale=float(scale))


def _is_weighted(layer: RateLayer) -> bool:
    """Not a pool, nor the neurons that always fire to carry an offset."""
    return isinstance(layer, RateNeurons) and (layer.largest_weight > 0 or layer.cap is None)


def _mean_positive(values: np.ndarray) -> float:
    positive = values[values > 0]
    return float(positive.mean(dtype=np.float64)) if len(positive) else 1.0
