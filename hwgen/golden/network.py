"""A whole network: real values to codes, codes through the layers, codes to scores and a class."""

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.golden.layers import run_layer
from hwgen.golden.spiking import run_spiking
from hwgen.network import Network

_VALUES_A_BATCH = 1 << 20


def encode(network: Network, values: Floats) -> Ints:
    """Input codes, one row an inference. Values outside the input's range saturate."""
    port = network.input
    with np.errstate(over="ignore"):
        exact = np.reshape(values, (len(values), *port.shape)) / port.scale + port.zero_point
    codes = np.clip(np.floor(exact + 0.5), port.format.low, port.format.high)
    return codes.astype(np.int64).reshape(len(values), port.size)


def trace(network: Network, codes: Ints) -> list[Ints]:
    """Every tensor, the input first. A tensor of spikes is summed over the steps."""
    tensors = [np.asarray(codes, dtype=np.int64)]
    if network.steps is not None:
        return [*tensors, *run_spiking(network, tensors[0]).counts]
    for layer in network.layers:
        tensors.append(run_layer(layer, [tensors[index] for index in layer.inputs]))
    return tensors


def run(network: Network, codes: Ints) -> Ints:
    """Output codes, one row an inference."""
    batch = max(1, _VALUES_A_BATCH // sum(network.sizes))
    outputs = np.empty((len(codes), network.output.size), np.int64)
    for start in range(0, len(codes), batch):
        outputs[start : start + batch] = trace(network, codes[start : start + batch])[-1]
    return outputs


def classify(network: Network, outputs: Ints) -> Ints:
    if network.threshold is not None:
        return (outputs[:, 0] >= network.threshold).astype(np.int64)
    return outputs.argmax(axis=1)


def decode(network: Network, outputs: Ints) -> Floats:
    """Real scores, one row an inference, after the host's softmax if there is one."""
    port = network.output
    scores = (outputs.reshape(len(outputs), *port.shape) - port.zero_point) * port.scale
    if network.softmax:
        scores = np.exp(scores - scores.max(axis=-1, keepdims=True))
        scores /= scores.sum(axis=-1, keepdims=True)
    return scores.reshape(len(outputs), port.size)
