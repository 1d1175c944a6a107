"""Integer formats, and what the codes at the network's ends mean."""

import math
from dataclasses import dataclass

from hwgen.arrays import Floats, Ints, Shape

MAX_BITS = 32


@dataclass(frozen=True)
class Format:
    """An unsigned or two's complement code."""

    bits: int
    signed: bool

    def __post_init__(self) -> None:
        if not 1 <= self.bits <= MAX_BITS:
            raise ValueError(f"A code has 1 to {MAX_BITS} bits, not {self.bits}")

    @classmethod
    def holding(cls, low: int, high: int) -> "Format":
        """The narrowest format with every value from ``low`` to ``high``."""
        if low < 0:
            return cls(max(~int(low), int(high), 0).bit_length() + 1, True)
        return cls(max(int(high).bit_length(), 1), False)

    @property
    def low(self) -> int:
        return -(1 << (self.bits - 1)) if self.signed else 0

    @property
    def high(self) -> int:
        return (1 << (self.bits - self.signed)) - 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Port:
    """A real value is ``scale * (code - zero_point)``.

    ``scale`` and ``zero_point`` each hold one number, or one for each entry of the last axis.
    """

    shape: Shape
    format: Format
    scale: Floats
    zero_point: Ints

    def __post_init__(self) -> None:
        for name in ("scale", "zero_point"):
            found = getattr(self, name).shape
            if found not in ((1,), self.shape[-1:]):
                raise ValueError(f"A {name} of shape {found} doesn't suit a port of {self.shape}")
        if not all(math.isfinite(scale) and scale != 0 for scale in self.scale):
            raise ValueError(f"Scales must be finite and not zero, not {self.scale}")

    @property
    def size(self) -> int:
        return math.prod(self.shape)
