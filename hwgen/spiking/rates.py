"""A spiking network before rounding, its weight normalisation, and its file.

Tensors are numbered as in the Network: 1 is the encoder's, and ``i + 2`` that of ``layers[i]``.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hwgen import graph as g
from hwgen.archive import Schema, load_archive, save_archive
from hwgen.arrays import Floats, Shape
from hwgen.network import Format, Port, SpikePool
from hwgen.spiking.encoders import Encoding
from hwgen.spiking.options import SpikingOptions
from hwgen.window import Window

ENCODER_TENSOR = 1


@dataclass(frozen=True, eq=False, kw_only=True)
class RateSynapses:
    window: Window
    weights: Floats
    groups: int = 1


@dataclass(frozen=True, eq=False, kw_only=True)
class RateNeurons:
    """Weights and biases are in thresholds, so a neuron's rate is its mean current, within 0 to 1.

    A rate of 1 stands for the float network's value ``scale``, which is at most ``cap``. Weights
    that calibration has rounded are whole multiples of ``1 / unit``.
    """

    name: str
    inputs: tuple[int, ...]
    shape: Shape
    synapses: tuple[RateSynapses, ...]
    bias: Floats
    scale: Floats
    cap: float | None = None
    unit: int | None = None

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def largest_weight(self) -> float:
        return max(float(np.abs(group.weights).max()) for group in self.synapses)

    def rescaled(self, scale: Floats, earlier: Sequence["RateLayer"]) -> "RateNeurons":
        """Weight normalisation: it then reads the ``earlier`` layers' rates, and gives rates."""
        if self.cap is not None:
            scale = np.minimum(scale, self.cap)
        scale, synapses = np.resize(scale, self.shape[-1]).astype(np.float64), []
        for group, tensor in zip(self.synapses, self.inputs, strict=True):
            read = np.resize(source_scale(earlier, tensor), group.window.channels)
            gain = read.reshape(group.groups, -1).T.repeat(len(scale) // group.groups, axis=1)
            synapses.append(replace(group, weights=group.weights * gain / scale))
        return replace(self, synapses=tuple(synapses), bias=self.bias / scale, scale=scale)


RateLayer = RateNeurons | SpikePool


@dataclass(frozen=True, eq=False, kw_only=True)
class RateNetwork:
    """The last layer's neurons are the outputs. Their rates times ``logit_scale`` are the scores.

    ``options`` are those it was calibrated or tuned for. ``origin`` identifies the float network.
    """

    encoding: Encoding
    layers: tuple[RateLayer, ...]
    options: SpikingOptions
    softmax: bool
    origin: Floats
    logit_scale: float = 1.0

    @property
    def size(self) -> int:
        return self.encoding.size + sum(layer.size for layer in self.layers)

    @property
    def output(self) -> RateNeurons:
        last = self.layers[-1]
        assert isinstance(last, RateNeurons)
        return last

    def comes_from(self, graph: g.Graph) -> bool:
        found = fingerprint(graph)
        return (
            graph.input_shape == self.encoding.port.shape
            and found.shape == self.origin.shape
            and np.allclose(found, self.origin, rtol=1e-5, atol=0)
        )


def source_scale(layers: Sequence[RateLayer], tensor: int) -> Floats:
    """The scales of the neurons whose spikes make that tensor."""
    while tensor != ENCODER_TENSOR:
        layer = layers[tensor - 2]
        if not isinstance(layer, SpikePool):
            return layer.scale
        tensor = layer.inputs[0]
    return np.ones(1)


def fingerprint(graph: g.Graph) -> Floats:
    """The L1 norm of each kernel and bias. Unlike a hash, it survives a machine's rounding."""
    parts = (part for node, _ in graph.linears() for part in (node.weights, node.bias))
    return np.array([np.abs(part).sum() for part in parts])


SCHEMA = Schema(
    kind="rate network",
    version=1,
    types={
        "RateNetwork": RateNetwork,
        "RateNeurons": RateNeurons,
        "RateSynapses": RateSynapses,
        "Encoding": Encoding,
        "SpikingOptions": SpikingOptions,
        "SpikePool": SpikePool,
        "Port": Port,
        "Format": Format,
        "Window": Window,
    },
)


def save_rates(rates: RateNetwork, path: Path) -> None:
    save_archive(path, rates, SCHEMA)


def load_rates(path: Path) -> RateNetwork:
    rates: RateNetwork = load_archive(path, SCHEMA)
    return rates
