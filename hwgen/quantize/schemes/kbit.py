"""``dorefa:N`` and ``mantissa:N``: the two rules of Paul et al. for weights and activations.

Every step is a power of two. So floats hold the trained values exactly, and one layer's sums become
the next one's codes by a shift.
"""

import re
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.errors import InputError
from hwgen.network import Format
from hwgen.quantize.schemes.base import Scheme

MIN_BITS = 2
MAX_TRAINED_BITS = 32
_LEAST_INPUT_BITS = 8
_INPUT_REACH = 4


@dataclass(frozen=True)
class KBit(Scheme):
    """Activations are whole multiples of ``step`` below 1, and weights of ``step`` times a gain."""

    bits: int

    @property
    @abstractmethod
    def activation(self) -> Format: ...

    @abstractmethod
    def trained(self, latent: Floats, gain: float) -> Floats:
        """The weights, within ``±gain``, that training's free ones stand for."""

    @property
    def step(self) -> float:
        return 2.0**-self.activation.bits

    @property
    def cap(self) -> float:
        return 1 - self.step

    @property
    def input(self) -> Format:
        """Two or four bits of a measurement would lose what no layer can bring back."""
        return Format(max(self.bits, _LEAST_INPUT_BITS), True)

    @property
    def input_step(self) -> float:
        return _INPUT_REACH / -self.input.low

    def round_input(self, values: Floats) -> Floats:
        return _round_to(values, self.input_step, self.input)

    def activate(self, values: Floats) -> Floats:
        return _round_to(values, self.step, self.activation)


class Dorefa(KBit):
    """Eq. 8 to 10, times (2^N − 1) / 2^N. A weight is one of the 2^N odd integers nearest 0."""

    def __str__(self) -> str:
        return f"dorefa:{self.bits}"

    @property
    def activation(self) -> Format:
        return Format(self.bits, False)

    def magnitudes(self) -> Ints:
        return np.arange(1, 1 << self.bits, 2, dtype=np.int64)

    def nearest(self, values: Floats) -> Floats:
        top = 2.0**self.bits - 1
        return np.clip(2 * np.floor(values / 2) + 1, -top, top)

    def trained(self, latent: Floats, gain: float) -> Floats:
        squashed = np.tanh(latent)
        spread = squashed / np.abs(squashed).max() * (2.0**self.bits - 1)
        return self.nearest(spread) * self.step * gain


class Mantissa(KBit):
    """Eq. 11: two's complement of N bits. After a ReLU the sign bit is idle."""

    def __str__(self) -> str:
        return f"mantissa:{self.bits}"

    @property
    def activation(self) -> Format:
        return Format(self.bits - 1, False)

    def magnitudes(self) -> Ints:
        return np.arange((1 << (self.bits - 1)) + 1, dtype=np.int64)

    def nearest(self, values: Floats) -> Floats:
        return _round_to(values, 1.0, Format(self.bits, True))

    def trained(self, latent: Floats, gain: float) -> Floats:
        return self.nearest(latent / (self.step * gain)) * self.step * gain


def parse_kbit(text: str) -> KBit | None:
    """None for the name of another kind of scheme."""
    found = re.fullmatch(r"(dorefa|mantissa)(.*)", str(text).strip().lower(), re.DOTALL)
    if not found:
        return None
    bits = int(found[2][1:]) if re.fullmatch(r":[0-9]{1,4}", found[2]) else 0
    if not MIN_BITS <= bits <= MAX_TRAINED_BITS:
        raise InputError(
            f"{text!r} is no weight scheme. Choose {found[1]}:N, with N from {MIN_BITS} to 16, "
            f"or in training to {MAX_TRAINED_BITS}."
        )
    return Dorefa(bits) if found[1] == "dorefa" else Mantissa(bits)


def _round_to(values: Floats, step: float, format: Format) -> Floats:
    """A half goes upwards, as in the hardware."""
    return np.clip(np.floor(values / step + 0.5), format.low, format.high) * step
