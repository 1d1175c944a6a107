"""A whole network: real values to codes, codes through the layers, codes to scores and a class."""

import numpy as np
from numpy.typing import NDArray

from hwgen.arrays import Floats, Ints
from hwgen.golden.layers import run_layer
from hwgen.golden.spiking import run_spiking
from hwgen.metrics import UNJUDGED
from hwgen.network import Network, Port

_VALUES_A_BATCH = 1 << 20


def encode(network: Network, values: Floats) -> Ints:
    """Input codes, one row an inference. Values outside the input's range saturate."""
    return port_codes(network.input, values)


def port_codes(port: Port, values: Floats) -> Ints:
    return np.clip(_nearest_codes(port, values), port.format.low, port.format.high).astype(np.int64)


def saturated(network: Network, values: Floats) -> NDArray[np.bool_]:
    """Which values lie outside the input's range, one row an inference."""
    codes, format = _nearest_codes(network.input, values), network.input.format
    return (codes < format.low) | (codes > format.high)


def _nearest_codes(port: Port, values: Floats) -> Floats:
    with np.errstate(over="ignore"):
        exact = np.reshape(values, (len(values), *port.shape)) / port.scale + port.zero_point
    return np.floor(exact + 0.5).reshape(len(values), port.size)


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


def user_words(network: Network, outputs: Ints) -> Ints:
    """The decisions on ``m_axis_tuser``, one row an inference."""
    if not network.codes_a_decision:
        return np.zeros((len(outputs), 1), np.int64)
    parts = outputs.reshape(len(outputs), network.decisions, network.codes_a_decision)
    if network.threshold is None:
        return parts.argmax(axis=2)
    return (parts >= network.threshold) @ (1 << np.arange(network.codes_a_decision))


def read_user_words(network: Network, words: Ints) -> Ints:
    """Each inference's class, or a row of its steps' classes or its labels. -1 stands for none."""
    if not network.codes_a_decision:
        return np.full(len(words), UNJUDGED)
    words = words.reshape(len(words), network.decisions)
    if network.threshold is not None:
        bits = words[..., None] >> np.arange(network.codes_a_decision) & 1
        words = bits.reshape(len(words), network.output.size)
    return words[:, 0] if words.shape[1] == 1 else words


def classify(network: Network, outputs: Ints) -> Ints:
    return read_user_words(network, user_words(network, outputs))


def decode(network: Network, outputs: Ints) -> Floats:
    """Real scores, one row an inference, after the host's softmax if there is one."""
    port = network.output
    scores = (outputs.reshape(len(outputs), *port.shape) - port.zero_point) * port.scale
    if network.softmax:
        scores = np.exp(scores - scores.max(axis=-1, keepdims=True))
        scores /= scores.sum(axis=-1, keepdims=True)
    return scores.reshape(len(outputs), port.size)
