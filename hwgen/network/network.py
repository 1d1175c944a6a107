"""The integer network: the one contract between quantiser, golden model and engines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hwgen.network.formats import Format, Port
from hwgen.network.layers import (
    Add,
    Arithmetic,
    Concatenate,
    Layer,
    Linear,
    Multiply,
    Pool,
    Transpose,
)
from hwgen.network.recurrent import Recurrent
from hwgen.network.spiking import check_spiking

# Sums stay within int64, so that NumPy holds them exactly.
MAX_SUM_BITS = 62
MAX_LABEL_BITS = 32


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """Layers in evaluation order. The last one's output is the network's.

    Each ``decision_size`` output codes in a row give one decision on ``m_axis_tuser``. None means
    all of them, and 0 that nothing is decided. A decision is the index of its largest code, the
    lowest on a tie. With ``threshold`` it has a bit for each code instead, the first in the low
    bit, which is 1 from that code up.

    ``softmax`` asks the host to apply one over the last axis. With ``steps`` the network spikes,
    and its outputs are spike counts.
    """

    input: Port
    output: Port
    layers: tuple[Layer, ...]
    threshold: int | None = None
    softmax: bool = False
    steps: int | None = None
    decision_size: int | None = None

    def __post_init__(self) -> None:
        if not self.layers:
            raise ValueError("A network needs a layer")
        sizes, formats = self.sizes, self.formats
        _check_order(self.layers, given=1)
        if self.steps is None:
            _check_layers(self.layers, sizes, formats)
        else:
            check_spiking(self.layers, self.input.size, self.steps)
        if (self.output.size, self.output.format) != (sizes[-1], formats[-1]):
            raise ValueError("The output port must match the last layer")
        self._check_decisions()

    def _check_decisions(self) -> None:
        size, each = self.output.size, self.decision_size
        if each is not None and (self.steps is not None or each < 0 or size % (each or 1)):
            raise ValueError(f"These {size} outputs can't be decided {each} at a time")
        if self.threshold is not None and each is None and size != 1:
            raise ValueError(f"A threshold needs one output, not {size}")
        if self.threshold is not None and not 1 <= self.codes_a_decision <= MAX_LABEL_BITS:
            raise ValueError(f"A decision has 1 to {MAX_LABEL_BITS} labels, not {each}")

    @property
    def sizes(self) -> tuple[int, ...]:
        return (self.input.size, *(layer.size for layer in self.layers))

    @property
    def formats(self) -> tuple[Format, ...]:
        return (self.input.format, *(layer.format for layer in self.layers))

    @property
    def codes_a_decision(self) -> int:
        return self.output.size if self.decision_size is None else self.decision_size

    @property
    def decisions(self) -> int:
        """The values that ``m_axis_tuser`` takes in a packet. Without a decision, one zero."""
        return self.output.size // self.codes_a_decision if self.codes_a_decision else 1

    @property
    def classes(self) -> int:
        """The different values that a decision can have."""
        each = self.codes_a_decision
        return max(each, 1) if self.threshold is None else 1 << each


def _check_order(layers: Sequence[Layer], given: int) -> None:
    for index, layer in enumerate(layers, start=given):
        if not layer.inputs or not all(0 <= tensor < index for tensor in layer.inputs):
            raise ValueError(f"Layer {layer.name!r} reads {layer.inputs}, not yet computed")


def _check_layers(layers: Sequence[Layer], sizes: Sequence[int], formats: Sequence[Format]) -> None:
    for layer in layers:
        _check_sizes(layer, [sizes[tensor] for tensor in layer.inputs])
        if isinstance(layer, Recurrent):
            size, format = sizes[layer.inputs[0]], formats[layer.inputs[0]]
            _check_order(layer.cell, given=1 + len(layer.states))
            _check_layers(layer.cell, layer.cell_sizes(size), layer.cell_formats(format))
        else:
            _check_ranges(layer, [formats[tensor] for tensor in layer.inputs])


def _check_sizes(layer: Layer, sizes: list[int]) -> None:
    if isinstance(layer, Linear | Pool):
        channels = layer.channels if isinstance(layer, Linear) else layer.window.channels
        fits = sizes == [math.prod(layer.window.input)]
        fits = fits and layer.size == layer.window.positions * channels
    elif isinstance(layer, Concatenate):
        fits = layer.rows > 0 and sum(sizes) == layer.size
        fits = fits and all(size % layer.rows == 0 for size in sizes)
    elif isinstance(layer, Recurrent):
        fits = len(sizes) == 1 and sizes[0] % layer.rows == 0
    elif not isinstance(layer, Add | Multiply | Transpose):
        raise ValueError(f"Layer {layer.name!r} needs a network with steps")
    else:
        fits = sizes == [layer.size] * (1 if isinstance(layer, Transpose) else len(sizes))
    if not fits:
        raise ValueError(f"Layer {layer.name!r} of shape {layer.shape} can't read sizes {sizes}")


def _check_ranges(layer: Layer, formats: list[Format]) -> None:
    if not isinstance(layer, Arithmetic):
        if any(f.low < layer.format.low or f.high > layer.format.high for f in formats):
            raise ValueError(f"Layer {layer.name!r} can't hold the codes that it moves")
        return
    peak = float(max(1 << f.bits for f in formats))
    if isinstance(layer, Linear):
        gain = np.abs(layer.weights.astype(float)).sum(axis=(0, 1, 2))
        peak = float((gain * peak + np.abs(layer.bias.astype(float))).max())
    elif isinstance(layer, Pool):
        peak *= layer.window.taps
    elif isinstance(layer, Add):
        peak *= sum(1 << align for align in layer.align)
    elif isinstance(layer, Multiply):
        peak = float(1 << sum(f.bits for f in formats))
    if (curve := layer.activation) is not None:
        reach = (max(map(abs, curve.slopes)) << curve.input.bits) + max(map(abs, curve.offsets))
        peak = max(peak, float(reach))
    if peak >= 2.0**MAX_SUM_BITS:
        raise ValueError(f"Layer {layer.name!r} could need sums of over {MAX_SUM_BITS} bits")
