"""What integers stand for: a tensor's scale and offset, and a whole candidate's."""

import math
from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.network import Format, Network
from hwgen.quantize.analysis.layout import repeat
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
    """The finest coding of each channel's range. It takes an offset only where that pays."""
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
