"""Weight normalisation: from values to rates, given what each full rate stands for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hwgen.arrays import Floats
from hwgen.network import SpikePool
from hwgen.spiking.rates import ENCODER_TENSOR, RateLayer, RateNeurons, RateSynapses


def source_scale(layers: Sequence[RateLayer], tensor: int) -> Floats:
    """The scales of the neurons whose spikes make that tensor."""
    while tensor != ENCODER_TENSOR:
        layer = layers[tensor - 2]
        if not isinstance(layer, SpikePool):
            return layer.scale
        tensor = layer.inputs[0]
    return np.ones(1)


def rescaled(layer: RateNeurons, scale: Floats, earlier: Sequence[RateLayer]) -> RateNeurons:
    """An unscaled layer as one that reads the ``earlier`` layers' rates, and gives rates."""
    if layer.cap is not None:
        scale = np.minimum(scale, layer.cap)
    scale = np.resize(scale, layer.shape[-1]).astype(np.float64)
    synapses = tuple(
        replace(group, weights=group.weights * _by_weight(group, source_scale(earlier, t)) / scale)
        for group, t in zip(layer.synapses, layer.inputs, strict=True)
    )
    return replace(layer, synapses=synapses, bias=layer.bias / scale, scale=scale)


def is_constant(layer: RateNeurons) -> bool:
    return not any(group.weights.any() for group in layer.synapses)


def _by_weight(group: RateSynapses, scale: Floats) -> Floats:
    by_group = np.resize(scale, group.window.channels).reshape(group.groups, -1).T
    return np.repeat(by_group, group.weights.shape[-1] // group.groups, axis=1)
