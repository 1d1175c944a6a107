"""The default mapping: percentile weight normalisation, and bias correction on real spikes."""

from dataclasses import replace

import numpy as np

from hwgen.arrays import Floats
from hwgen.spiking.integer import round_layer
from hwgen.spiking.options import SpikingOptions
from hwgen.spiking.rates import RateLayer, RateNetwork, RateNeurons
from hwgen.spiking.readout import fit_readout
from hwgen.spiking.simulate import Tensors, currents, fire, spike

# Clipping the largest values buys finer rates for the rest. The more steps, the less it pays.
_CLIPPED_SHARE_TIMES_STEPS = 0.25
# Channels share one threshold and one weight format, so their scales can't differ without bound.
_LEAST_SHARE_OF_LAYER = 1 / 4
_VALUES_FOR_A_PERCENTILE = 30
_BIAS_ROUNDS = 2
_VALUES_FOR_A_BIAS = 16
_LEAST_ACTIVE_SHARE = 0.2


def map_balanced(plain: RateNetwork, values: Tensors, drive: np.ndarray) -> RateNetwork:
    """``values`` are the float network's. ``drive`` encodes the first of the same samples."""
    options, trains = plain.options, {1: drive}
    layers: list[RateLayer] = []
    for tensor, layer in enumerate(plain.layers[:-1], 2):
        if isinstance(layer, RateNeurons):
            exact = values[tensor].reshape(len(values[tensor]), -1, layer.shape[-1])
            layer = layer.rescaled(_scales(exact, options.steps), layers)
            wanted = np.minimum(exact[: drive.shape[1]] / layer.scale.astype(np.float32), 1)
            layer = round_layer(_corrected(layer, trains, wanted, options), plain, trains)
        trains[tensor] = spike(layer, trains, options)
        layers.append(layer)
    output, logit_scale = fit_readout(plain, layers, values, trains)
    return replace(
        plain, layers=(*layers, round_layer(output, plain, trains)), logit_scale=logit_scale
    )


def _scales(values: Floats, steps: int) -> Floats:
    columns = values.reshape(-1, values.shape[-1]).T
    active = [column[column > 0] for column in columns]
    if not any(map(len, active)):
        return np.ones(1)
    share = 1 - _CLIPPED_SHARE_TIMES_STEPS / steps
    overall = float(np.quantile(np.concatenate(active), share))
    own = [np.quantile(v, share) if len(v) >= _VALUES_FOR_A_PERCENTILE else overall for v in active]
    return np.maximum(np.array(own, np.float64), overall * _LEAST_SHARE_OF_LAYER)


def _corrected(
    layer: RateNeurons, trains: Tensors, wanted: Floats, options: SpikingOptions
) -> RateNeurons:
    """Bias correction: gives each channel its wanted mean rate."""
    drive, extra = currents(layer, trains), np.zeros(layer.shape[-1])
    seen = wanted.size // wanted.shape[-1]
    # A bias moves only the rates of active neurons, and few samples deserve little trust.
    active = np.maximum((wanted > 0).mean(axis=(0, 1)), _LEAST_ACTIVE_SHARE)
    pace = seen / (seen + _VALUES_FOR_A_BIAS) / active
    for _ in range(_BIAS_ROUNDS if layer.largest_weight else 0):
        spikes = fire(drive, layer.largest_weight, options, extra)
        rates = spikes.sum(axis=0, dtype=np.int16) / np.float32(options.steps)
        extra += pace * (wanted - rates).mean(axis=(0, 1), dtype=np.float64)
    return replace(layer, bias=layer.bias + extra)
