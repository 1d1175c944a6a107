"""Each layer's figures for the report, with the keys of the quantiser's."""

import numpy as np

from hwgen.golden import SpikingRun
from hwgen.network import Network, Neurons, SpikePool
from hwgen.quantize.summary import LayerSummary, summarise


def describe_layers(network: Network, run: SpikingRun) -> list[LayerSummary]:
    encoder, *hidden, counter = network.layers
    rows = [summarise(encoder, "encoder", (), 0)]
    for layer, counts in zip(hidden, run.counts[1:-1], strict=True):
        if isinstance(layer, SpikePool):
            rows.append(summarise(layer, "max pool", (), 0))
        else:
            assert isinstance(layer, Neurons)
            rows.append(_neurons(layer, 100 * float(np.mean(counts == run.steps[:, np.newaxis]))))
    return [*rows, summarise(counter, "counter", (), 0)]


def _neurons(layer: Neurons, saturated_pct: float) -> LayerSummary:
    first = layer.synapses[0]
    kind = "dense" if first.window.positions == 1 else "convolution"
    if 1 < first.groups == first.window.channels:
        kind = "depthwise"
    row = summarise(layer, kind, [group.weights for group in layer.synapses], layer.bias.size)
    row["scheme"], row["accumulator_bits"] = layer.scheme, layer.membrane.bits
    row["activation"], row["saturated_pct"] = "spike", saturated_pct
    return row
