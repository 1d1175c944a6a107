"""Which weights a design can be reloaded with. They follow from its Network."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from hwgen.arrays import Ints
from hwgen.network.formats import Format
from hwgen.network.layers import Layer, Linear, Recurrent
from hwgen.network.network import Network


@dataclass(frozen=True, kw_only=True)
class WeightLimits:
    """A weight is at most ``peak`` in size, and a sum of at most ``terms`` signed powers of two.

    With ``levels``, its size is one of those. A bias is at most ``bias`` in size.
    """

    peak: int
    terms: int
    levels: tuple[int, ...]
    bias: int

    def admit(self, layer: Linear) -> bool:
        sizes = np.abs(layer.weights)
        if self.levels and not np.isin(sizes, self.levels).all():
            return False
        small = sizes.max() <= self.peak and np.abs(layer.bias).max() <= self.bias
        return bool(small and _most_terms(sizes) <= self.terms)


def weight_limits(layer: Linear, input_format: Format) -> WeightLimits:
    sizes = np.array(layer.levels) if layer.levels else np.abs(layer.weights)
    peak = 1 << max(int(sizes.max()) - 1, 0).bit_length()
    # Room to outweigh a few inputs at full scale, as a shift of the classes' odds may need.
    bias = 4 * max(int(np.abs(layer.bias).max()), peak << input_format.bits)
    return WeightLimits(peak=peak, terms=_most_terms(sizes), levels=layer.levels, bias=bias)


def linear_layers(network: Network) -> Iterator[tuple[Linear, Format]]:
    """Every layer with weights and the format of its input, in order, those in cells too."""
    formats = network.formats
    for layer in network.layers:
        if isinstance(layer, Linear):
            yield layer, formats[layer.inputs[0]]
        elif isinstance(layer, Recurrent):
            inner = layer.cell_formats(formats[layer.inputs[0]])
            yield from ((k, inner[k.inputs[0]]) for k in layer.cell if isinstance(k, Linear))


def map_linear_layers(network: Network, change: Callable[[Linear], Linear]) -> Network:
    """The network with ``change`` applied to every layer with weights, those in cells too."""

    def visit(layer: Layer) -> Layer:
        if isinstance(layer, Recurrent):
            return replace(layer, cell=tuple(map(visit, layer.cell)))
        return change(layer) if isinstance(layer, Linear) else layer

    return replace(network, layers=tuple(map(visit, network.layers)))


def _most_terms(sizes: Ints) -> int:
    return max(int(np.bitwise_count((3 * sizes) ^ sizes).max()), 1)
