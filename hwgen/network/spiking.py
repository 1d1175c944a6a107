"""The layers of a spiking network: an encoder, neurons and max pools, and a spike counter.

At each time step every layer runs once, in order, so a spike crosses the whole network in its own
step. A tensor of spikes has one bit an element, and its channels on the last axis of ``shape``.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hwgen.arrays import Ints
from hwgen.network.formats import Format
from hwgen.network.layers import Layer
from hwgen.window import Window

SPIKE = Format(1, False)
MAX_STEPS = 1024
MAX_LAG = 15


class SpikingLayer(Layer):
    """A layer of a network with ``steps``."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Encoder(SpikingLayer):
    """Input code ``i`` drives the ``copies`` spikes from ``i * copies`` on.

    Except in ``CurrentEncoder`` there are one or two, and the second sees the negated code.
    """

    copies: int = 1
    format: Format = SPIKE


@dataclass(frozen=True, eq=False, kw_only=True)
class SampledEncoder(Encoder, tag="SampledEncoder"):
    """Spike ``j`` fires at step ``t`` if its code exceeds a sample of the stored distribution.

    That sample is ``table[(j * input_stride + t * step_stride) % len(table)]``. The table's length
    is a power of two. ``kind`` names the distribution: ``gaussian``, or ``rate`` for a uniform one.
    """

    kind: str
    table: Ints
    input_stride: int
    step_stride: int

    def __post_init__(self) -> None:
        size = len(self.table)
        if self.table.dtype != np.int64 or self.table.ndim != 1 or size < 2 or size & size - 1:
            raise ValueError(f"The table needs 2, 4, 8, ... int64 samples, not {self.table.shape}")
        if not (0 <= self.input_stride < size and 0 <= self.step_stride < size):
            raise ValueError(f"Strides must be from 0 to {size - 1}")


@dataclass(frozen=True, eq=False, kw_only=True)
class IntervalEncoder(Encoder, tag="IntervalEncoder"):
    """A stored spike train for each level: ``trains[level, t]``, 0 or 1.

    The level is ``code >> shift``, held within the rows of ``trains``.
    """

    trains: Ints
    shift: int

    def __post_init__(self) -> None:
        if self.trains.ndim != 2 or not np.isin(self.trains, (0, 1)).all() or self.shift < 0:
            raise ValueError("Trains must be rows of 0 and 1, and the shift not negative")


class CurrentEncoder(Encoder, tag="CurrentEncoder"):
    """Copy ``b`` is bit ``b`` of the code, in two's complement, at every step.

    With weights that double from bit to bit, the next layer gets the input itself as a constant
    current, by adding alone.
    """


@dataclass(frozen=True, eq=False, kw_only=True)
class Synapses:
    """The weights from one input tensor, laid out as in ``Linear``. Padding is silent."""

    window: Window
    weights: Ints
    groups: int = 1

    def __post_init__(self) -> None:
        channels = self.weights.shape[-1]
        if self.groups < 1 or self.window.channels % self.groups or channels % self.groups:
            raise ValueError(f"These synapses can't split into {self.groups} groups")
        expected = (*self.window.kernel, self.window.channels // self.groups, channels)
        if self.weights.dtype != np.int64 or self.weights.shape != expected:
            raise ValueError(f"Synapses need int64 weights of shape {expected}")


@dataclass(frozen=True, eq=False, kw_only=True)
class Neurons(SpikingLayer, tag="Neurons"):
    """Integrate-and-fire neurons, with one entry of ``synapses`` for each input.

    Membranes start at ``initial``. In a step, for each input in turn, a membrane gains the weights
    of the spikes there, with the first also ``bias - leak``, and then saturates to ``membrane``.
    After the last, a neuron above ``threshold`` fires, and falls by it or to zero.
    """

    synapses: tuple[Synapses, ...]
    bias: Ints
    threshold: int
    membrane: Format
    leak: int = 0
    initial: int = 0
    reset: Literal["subtract", "zero"] = "subtract"
    scheme: str = ""
    format: Format = SPIKE

    def __post_init__(self) -> None:
        if len(self.synapses) != len(self.inputs):
            raise ValueError(f"Layer {self.name!r} needs synapses for each input")
        if self.bias.dtype != np.int64 or self.bias.shape != self.shape[-1:]:
            raise ValueError(f"Layer {self.name!r} needs an int64 bias for each channel")
        for group in self.synapses:
            if (group.window.positions, group.weights.shape[-1]) != _layout(self):
                raise ValueError(f"Layer {self.name!r} has synapses of another shape than its own")
        if not 0 < self.threshold < self.membrane.high:
            raise ValueError(f"A threshold of {self.threshold} doesn't suit {self.membrane}")
        if not self.membrane.low <= self.initial <= self.threshold:
            raise ValueError(f"A membrane can't start at {self.initial}")
        if self.reset not in ("subtract", "zero"):
            raise ValueError(f"No reset is called {self.reset!r}")


@dataclass(frozen=True, eq=False, kw_only=True)
class SpikePool(SpikingLayer, tag="SpikePool"):
    """A max pool: it passes the spikes of the taps that lead. Each tap's lag starts at 0.

    The output fires if a tap without lag fires. Then, by ``rule``:

    - ``count``: a lag gains the output's spike and loses the tap's, up to ``MAX_LAG``. The output
      thus counts as the busiest tap does.
    - ``first``: a tap that was silent while the output fired lags for good.
    - ``any``: no tap ever lags.
    """

    window: Window
    rule: Literal["count", "first", "any"] = "count"
    format: Format = SPIKE

    def __post_init__(self) -> None:
        if (self.window.positions, self.window.channels) != _layout(self):
            raise ValueError(f"Layer {self.name!r} has a window of another shape than its own")
        if self.rule not in ("count", "first", "any"):
            raise ValueError(f"No pooling rule is called {self.rule!r}")


@dataclass(frozen=True, eq=False, kw_only=True)
class SpikeCounter(SpikingLayer, tag="SpikeCounter"):
    """Counts each input's spikes.

    With ``stop_early``, an inference ends after the first step at which its class would stand even
    if the winner stayed silent from then on, and all others fired at every step.
    """

    stop_early: bool = True


def check_spiking(layers: tuple[Layer, ...], input_size: int, steps: int) -> None:
    """What the layers must satisfy together."""
    if not 1 <= steps <= MAX_STEPS:
        raise ValueError(f"A network runs for 1 to {MAX_STEPS} steps, not {steps}")
    encoder, *hidden, counter = layers if len(layers) > 1 else layers * 2
    if not isinstance(encoder, Encoder) or not isinstance(counter, SpikeCounter):
        raise ValueError("A spiking network starts with an encoder and ends with a counter")
    if encoder.size != input_size * encoder.copies or encoder.shape[-1] % encoder.copies:
        raise ValueError(f"The encoder's shape {encoder.shape} doesn't suit its input")
    if not isinstance(encoder, CurrentEncoder) and encoder.copies not in (1, 2):
        raise ValueError(f"This encoder has one or two copies, not {encoder.copies}")
    if isinstance(encoder, IntervalEncoder) and encoder.trains.shape[1] != steps:
        raise ValueError(f"The encoder's trains must have {steps} steps")
    if any(0 in layer.inputs for layer in layers[1:]):
        raise ValueError("Only the encoder reads the input")
    counted = [layers[tensor - 1].size for tensor in counter.inputs]
    if counted != [counter.size] or counter.format.high < steps:
        raise ValueError(f"The counter must match its input, and count to {steps}")
    for layer in hidden:
        if not isinstance(layer, Neurons | SpikePool):
            raise ValueError(f"Layer {layer.name!r} doesn't spike")
        groups = layer.synapses if isinstance(layer, Neurons) else (layer,)
        for tensor, group in zip(layer.inputs, groups, strict=True):
            assert isinstance(group, Synapses | SpikePool)
            source, window = layers[tensor - 1], group.window
            dense = isinstance(group, Synapses) and group.groups == 1
            dense = dense and window == Window.pointwise(1, source.size)
            same = (math.prod(window.input[:2]), window.channels) == _layout(source)
            if not (same or dense):
                raise ValueError(f"Layer {layer.name!r} regroups the channels of {source.name!r}")


def _layout(layer: Layer) -> tuple[int, int]:
    return layer.size // layer.shape[-1], layer.shape[-1]
