"""What each tensor's readers allow its scale to be.

Hardware only shifts. A real scale costs nothing where a later Linear can take it into its weights;
everywhere else it must be one number, or a power of two.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats
from hwgen.quantize.unroll import State
from hwgen.window import Window


@dataclass(frozen=True)
class Demand:
    """Scales and offsets along the flat tensor must repeat every ``period`` values.

    ``locked`` asks for one power of two as the scale. With ``offset``, code 0 need not mean zero.
    """

    period: int
    locked: bool = False
    offset: bool = False

    def __and__(self, other: "Demand") -> "Demand":
        period = math.gcd(self.period, other.period)
        return Demand(period, self.locked or other.locked, self.offset and other.offset)

    def allows(self, period: int) -> bool:
        """Whether scales may differ within that many values."""
        return period == 1 if self.locked else self.period % period == 0


LOCKED = Demand(1, locked=True)
_ANYTHING = Demand(0, offset=True)


def find_demands(graph: g.Graph, *, keep_weights: bool) -> list[Demand]:
    """One for each tensor. With ``keep_weights``, a Linear takes in powers of two alone."""
    # Codes that are compared with each other, or with one threshold, share a scale.
    period = 1 if graph.task.decides else graph.output_shape[-1]
    demands = [_ANYTHING] * len(graph.nodes) + [Demand(period, keep_weights, offset=True)]
    for index, node in reversed(list(enumerate(graph.nodes))):
        for tensor in node.inputs:
            demand = _of_input(node, demands[index + 1], math.prod(graph.shapes[tensor]))
            if keep_weights:
                demand = replace(demand, locked=True)
            demands[tensor] &= demand
    return demands


def needs_rescaling(node: g.Node, demand: Demand) -> bool:
    """Whether the scales that a node arrives at, with shifts alone, may not suit its readers."""
    if isinstance(node, g.Concatenate):
        return not demand.allows(joined_width(node))
    if not (isinstance(node, g.Pool) and node.kind == "average"):
        return False
    counts = tap_counts(node.window)
    if len(counts) > 1:
        return not demand.allows(math.prod(node.shape))
    return demand.locked and int(counts[0]).bit_count() > 1


def joined_width(node: g.Concatenate) -> int:
    return math.prod(node.shape[node.axis :])


def tap_counts(window: Window) -> Floats:
    """The taps inside the input, for each position, or once if that is the same everywhere."""
    plane = replace(window, input=(*window.input[:2], 1))
    counts = g.patches(np.ones((1, *plane.input)), plane).sum(axis=(3, 4)).ravel()
    return np.maximum(counts[:1] if np.ptp(counts) == 0 else counts, 1)


def _of_input(node: g.Node, output: Demand, size: int) -> Demand:
    passed_on = replace(output, offset=False)
    match node:
        case g.Reshape():
            return output
        case State():
            return _ANYTHING
        case g.Linear():
            return Demand(node.window.channels, offset=not node.window.padded)
        case g.Affine():
            return Demand(len(node.gain), offset=True)
        case g.Pool() if needs_rescaling(node, output):
            return Demand(node.window.channels)
        case g.Pool() | g.Pad():
            return passed_on & Demand(node.window.channels)
        case g.Relu(max_value=None, threshold=0):
            return passed_on
        case g.Transpose():
            stays = node.axes[-1] == len(node.axes) - 1
            return passed_on & Demand(node.shape[-1] if stays else 1)
        case g.Concatenate() if not needs_rescaling(node, output):
            return Demand(size // math.prod(node.shape[: node.axis]))
    # A rescaled concatenation is here too: between powers of two, one term a weight is exact.
    return LOCKED
