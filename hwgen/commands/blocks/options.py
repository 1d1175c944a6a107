"""What a user can choose about a block."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from amaranth.lib import wiring

from hwgen.flow.options import check_choice, check_number
from hwgen.network import MAX_STEPS, Format
from hwgen.quantize import SIGMOID_FORMS
from hwgen.spiking.options import RESETS

_RANGES = {
    "input_bits": (1, 32),
    "shift_bits": (1, 5),
    "weight_bits": (2, 32),
    "membrane_bits": (3, 32),
    "leak": (0, 2**31),
    "outputs": (1, 4096),
    "steps": (1, MAX_STEPS),
    "v_up": (-8, 8),
    "v_down": (-8, 8),
}


@dataclass(frozen=True, kw_only=True)
class BlockOptions:
    """None means that the option wasn't given.

    A block may use the primitives of ``target``, unless it is to be ``portable``.
    """

    input_bits: int | None = None
    signed: bool | None = None
    sigmoid: str | None = None
    shift_bits: int | None = None
    weight_bits: int | None = None
    matrix: Path | None = None
    membrane_bits: int | None = None
    threshold: int | None = None
    leak: int | None = None
    reset: str | None = None
    outputs: int | None = None
    steps: int | None = None
    v_up: float | None = None
    v_down: float | None = None
    target: str | None = None
    portable: bool | None = None

    def __post_init__(self) -> None:
        check_choice("--sigmoid", self.sigmoid, SIGMOID_FORMS)
        check_choice("--reset", self.reset, RESETS)
        for name, (low, high) in _RANGES.items():
            check_number(f"--{name.replace('_', '-')}", getattr(self, name), low, high)

    def input(self, default_bits: int) -> Format:
        return Format(self.input_bits or default_bits, bool(self.signed))


@dataclass(frozen=True)
class Block:
    hardware: wiring.Component
    function: str


# By a block's name: how to make it, and the options that it understands.
Makers = dict[str, tuple[Callable[[BlockOptions], Block], tuple[str, ...]]]
