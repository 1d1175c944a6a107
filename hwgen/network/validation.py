"""Whether layers fit the tensors that they read, and their sums fit 64 bits."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from hwgen.network import layers as n
from hwgen.network.formats import Format
from hwgen.network.spiking import SpikingLayer
from hwgen.rules import Rules

# Sums stay within int64, so that NumPy holds them exactly.
MAX_SUM_BITS = 62

# A rule takes the layer and its inputs' sizes and formats. It tells whether the sizes fit, and
# bounds the magnitude of the sums. None stands for a layer that only moves codes.
Finding = tuple[bool, float | None]
VALIDATION = Rules[Callable[..., Finding]]("validation", over=n.Layer, but=(SpikingLayer,))


def check_order(layers: Sequence[n.Layer], given: int) -> None:
    for index, layer in enumerate(layers, start=given):
        if not layer.inputs or not all(0 <= tensor < index for tensor in layer.inputs):
            raise ValueError(f"Layer {layer.name!r} reads {layer.inputs}, not yet computed")


def check_layers(layers: Sequence[n.Layer], sizes: Sequence[int], codes: Sequence[Format]) -> None:
    for layer in layers:
        if isinstance(layer, SpikingLayer):
            raise ValueError(f"Layer {layer.name!r} needs a network with steps")
        read, formats = [sizes[t] for t in layer.inputs], [codes[t] for t in layer.inputs]
        fits, peak = VALIDATION[layer](layer, read, formats)
        if not fits:
            raise ValueError(f"Layer {layer.name!r} of shape {layer.shape} can't read sizes {read}")
        if peak is None:
            if any(f.low < layer.format.low or f.high > layer.format.high for f in formats):
                raise ValueError(f"Layer {layer.name!r} can't hold the codes that it moves")
        elif max(peak, _activation_peak(layer)) >= 2.0**MAX_SUM_BITS:
            raise ValueError(f"Layer {layer.name!r} could need sums of over {MAX_SUM_BITS} bits")


def _activation_peak(layer: n.Layer) -> float:
    if not isinstance(layer, n.Arithmetic) or (curve := layer.activation) is None:
        return 0
    return float((max(map(abs, curve.slopes)) << curve.input.bits) + max(map(abs, curve.offsets)))


def _slides(layer: n.Linear | n.Pool, sizes: list[int], channels: int) -> bool:
    window = layer.window
    return sizes == [math.prod(window.input)] and layer.size == window.positions * channels


@VALIDATION(n.Linear)
def _linear(layer: n.Linear, sizes: list[int], formats: list[Format]) -> Finding:
    gain = np.abs(layer.weights.astype(float)).sum(axis=(0, 1, 2))
    peaks = gain * 2.0 ** formats[0].bits + np.abs(layer.bias.astype(float))
    return _slides(layer, sizes, layer.channels), peaks.max()


@VALIDATION(n.Recurrent)
def _recurrent(layer: n.Recurrent, sizes: list[int], formats: list[Format]) -> Finding:
    if fits := len(sizes) == 1 and sizes[0] % layer.rows == 0:
        check_order(layer.cell, given=1 + len(layer.states))
        check_layers(layer.cell, layer.cell_sizes(sizes[0]), layer.cell_formats(formats[0]))
    return fits, 0


VALIDATION.update(
    {
        n.Pool: lambda layer, sizes, formats: (
            _slides(layer, sizes, layer.window.channels),
            layer.window.taps << formats[0].bits,
        ),
        n.Add: lambda layer, sizes, formats: (
            set(sizes) == {layer.size},
            sum(1 << align for align in layer.align) << max(f.bits for f in formats),
        ),
        n.Multiply: lambda layer, sizes, formats: (
            set(sizes) == {layer.size},
            1 << sum(f.bits for f in formats),
        ),
        n.Concatenate: lambda layer, sizes, formats: (
            layer.rows > 0 and sum(sizes) == layer.size and math.gcd(*sizes) % layer.rows == 0,
            None,
        ),
        n.Transpose: lambda layer, sizes, formats: (sizes == [layer.size], None),
    }
)
