"""One choice of schemes and widths, and the Network that it gives."""

from dataclasses import dataclass

from hwgen import network as n
from hwgen.arrays import Floats
from hwgen.quantize.analysis.coding import Coding
from hwgen.quantize.schemes import Scheme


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
    network: n.Network
    codings: list[Coding]
    sum_scales: list[Floats]
