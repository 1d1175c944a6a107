"""What a user can choose about a block. ``hwgen --help`` imports it."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from hwgen.flow.options import describe_targets
from hwgen.options import check_options, option
from hwgen.targets import DEFAULT_TARGET

if TYPE_CHECKING:
    from amaranth.lib import wiring

    from hwgen.network import Format


@dataclass(frozen=True, kw_only=True)
class BlockOptions:
    """None means that the option wasn't given.

    A block may use the primitives of ``target``, unless it is to be ``portable``.
    """

    target: str | None = option(lambda: f"{describe_targets()} Default: {DEFAULT_TARGET}.")
    input_bits: int | None = option("Width of an input.", "N", within=(1, 32))
    signed: bool | None = option("Inputs are two's complement.")
    sigmoid: str | None = option(
        "accurate or paper.",
        "FORM",
        choices=lambda: import_module("hwgen.quantize").SIGMOID_FORMS,
        flags=("--sigmoid", "--form"),
    )
    shift_bits: int | None = option("Width of a shift.", "N", within=(1, 5))
    weight_bits: int | None = option("Width of a weight.", "N", within=(2, 32))
    matrix: Path | None = option("Integer weights, inputs × outputs.", "W.npy")  # noqa: RUF009
    membrane_bits: int | None = option("Width of a membrane.", "N", within=(3, 32))
    threshold: int | None = option("A neuron fires above it.", "N")
    leak: int | None = option("What a neuron loses each step.", "N", within=(0, 2**31))
    reset: str | None = option(
        "subtract or zero.", "KIND", choices=lambda: import_module("hwgen.spiking.options").RESETS
    )
    outputs: int | None = option("Neurons to count.", "N", within=(1, 4096))
    steps: int | None = option(
        "Time steps to count.", "T", within=lambda: (1, import_module("hwgen.network").MAX_STEPS)
    )
    v_up: float | None = option("The Gaussian encoder's Vup. Default: 1.", within=(-8, 8))
    v_down: float | None = option("Its Vdown. Default: -1.", within=(-8, 8))
    portable: bool | None = option("Plain Verilog, without the target's primitives.")

    def __post_init__(self) -> None:
        check_options(self)

    def input(self, default_bits: int) -> "Format":
        from hwgen.network import Format

        return Format(self.input_bits or default_bits, bool(self.signed))


@dataclass(frozen=True)
class Block:
    hardware: "wiring.Component"
    function: str


# By a block's name: how to make it, and the options that it understands.
Makers = dict[str, tuple[Callable[[BlockOptions], Block], tuple[str, ...]]]
