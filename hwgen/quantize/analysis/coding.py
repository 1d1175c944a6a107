"""What integers stand for, by tensor and by channel, and kernels as seen from those integers."""

import math
from dataclasses import dataclass

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats, Ints, Shape
from hwgen.network import Format, Linear, Network
from hwgen.quantize.schemes import Scheme

_FINEST_SPAN = 2.0**-30
_NO_SPAN = 1e-60


@dataclass(frozen=True, eq=False)
class Coding:
    """A real value is ``scale * code + offset``. Both repeat along the flat tensor."""

    scale: Floats
    offset: Floats
    format: Format

    def decode(self, codes: Ints) -> Floats:
        size = codes.shape[-1]
        return codes * repeat(self.scale, size) + repeat(self.offset, size)


@dataclass(frozen=True)
class Choice:
    """By tensor: the scheme of each weighted step, and the width of each one that rounds.

    ``fine_scales`` searches the channels' scales finely. ``equalisation`` has, for each input
    channel, a number whose product with some power of two is to be its scale.
    """

    schemes: dict[int, Scheme]
    bits: dict[int, int]
    sigmoid: str
    fine_scales: bool = False
    equalisation: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Candidate:
    """By the plan's tensors: what codes mean, and the scale of the shifted sums that made them."""

    choice: Choice
    network: Network
    codings: list[Coding]
    sum_scales: list[Floats]


def power_of_two_above(values: Floats) -> Floats:
    return np.exp2(np.ceil(np.log2(values) - 1e-9))


def headroom(samples: int, bits: int) -> float:
    """How much further from the mean than any sample a value may lie before it saturates.

    Fewer samples show less of the tails. Bits beyond 8 buy some range, not only resolution.
    """
    spare = (0.1 + 3 / math.sqrt(samples)) * min(bits / 8, 1) ** 2
    return (1 + spare) * 2 ** (max(bits - 8, 0) / 6)


def widen(low: Floats, mean: Floats, high: Floats, factor: float) -> tuple[Floats, Floats]:
    return low - (factor - 1) * (mean - low), high + (factor - 1) * (high - mean)


def cover(low: Floats, high: Floats, bits: int, *, offset: bool) -> Coding:
    """Min-max scales by channel. With ``offset``, a range far off zero gets a zero point."""
    format = Format(bits, bool((low < 0).any()))
    if not offset:
        origin = np.zeros_like(low)
    elif format.signed:
        origin = np.where(np.abs(high + low) > (high - low) / 4, (high + low) / 2, 0)
    else:
        origin = np.where(low > high / 4, low, 0)
    span = np.maximum(high - origin, (origin - low) * format.high / max(-format.low, 1))
    magnitude = np.maximum(np.abs(low), np.abs(high))
    live = span > np.maximum(magnitude * _FINEST_SPAN, _NO_SPAN)
    # A constant channel takes the finest scale in use, so that its weights don't crowd out others.
    fallback = span[live].min() if live.any() else max(magnitude.max(), 1.0)
    span = np.where(live, span, np.maximum(fallback, magnitude * _FINEST_SPAN))
    return Coding(span / format.high, origin, format)


def repeat(values: Floats, size: int) -> Floats:
    return values[np.newaxis].repeat(size // len(values), axis=0).reshape(size)


def collapse(values: Floats) -> Floats:
    """One value, if all are equal."""
    return values[:1] if np.ptp(values) == 0 else values


def to_groups(weights: Floats, groups: int) -> Floats:
    """A kernel as (groups, inputs of a group, outputs of a group)."""
    return weights.reshape(-1, groups, weights.shape[-1] // groups).transpose(1, 0, 2)


def from_groups(weights: Floats, shape: Shape) -> Floats:
    return weights.transpose(1, 0, 2).reshape(shape)


def per_input(node: g.Linear | Linear, values: Floats) -> Floats:
    """A figure for each input channel, laid out like weights in groups."""
    by_group = repeat(values, node.window.channels).reshape(node.groups, -1)
    return np.tile(by_group, (1, node.window.taps))[..., None]


def on_codes(node: g.Linear, scale: Floats, offset: Floats) -> tuple[Floats, Floats]:
    """Weights in groups and a bias that act on codes, for inputs of ``scale * code + offset``."""
    weights = to_groups(node.weights, node.groups)
    carried = (weights * per_input(node, offset)).sum(axis=1).ravel()
    return weights * per_input(node, scale), node.bias + carried
