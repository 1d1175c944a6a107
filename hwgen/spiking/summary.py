"""Each layer's figures for the report, with the keys of the quantiser's."""

from typing import Any

import numpy as np

from hwgen.golden import SpikingRun
from hwgen.network import Encoder, Layer, Network, Neurons, SpikePool
from hwgen.quantize.summary import weight_histogram


def describe_layers(network: Network, run: SpikingRun) -> list[dict[str, Any]]:
    rows = []
    for layer, counts in zip(network.layers, run.counts, strict=True):
        row: dict[str, Any] = {
            "name": layer.name,
            "kind": _kind(layer),
            "inputs": list(layer.inputs),
            "shape": [int(size) for size in layer.shape],
            "scheme": None,
            "parameters": 0,
            "terms": None,
            "zero_pct": None,
            "act_bits": layer.format.bits,
            "accumulator_bits": None,
            "activation": None,
            "error_pct": None,
            "saturated_pct": None,
            "histogram": None,
        }
        if isinstance(layer, Neurons):
            weights = np.concatenate([group.weights.ravel() for group in layer.synapses])
            row["scheme"] = layer.scheme
            row["parameters"] = weights.size + layer.bias.size
            row["zero_pct"] = 100 * float(np.mean(weights == 0))
            row["accumulator_bits"] = layer.membrane.bits
            row["activation"] = "spike"
            row["saturated_pct"] = 100 * float(np.mean(counts == run.steps[:, np.newaxis]))
            row["histogram"] = weight_histogram(weights)
        rows.append(row)
    return rows


def _kind(layer: Layer) -> str:
    if isinstance(layer, Neurons):
        group = layer.synapses[0]
        if 1 < group.groups == group.window.channels:
            return "depthwise"
        return "dense" if group.window.positions == 1 else "convolution"
    if isinstance(layer, Encoder):
        return "encoder"
    return "max pool" if isinstance(layer, SpikePool) else "counter"
