"""What the generators and the size estimates know of a family's logic, memories and clocks."""

import math
from dataclasses import dataclass
from typing import NamedTuple

# The (words, bits) that an 18 Kbit block RAM can be.
SHAPES_OF_18_KBIT = ((16384, 1), (8192, 2), (4096, 4), (2048, 9), (1024, 18), (512, 36))


@dataclass(frozen=True, kw_only=True)
class Delays:
    """Nanoseconds, routing included, by which pipeline registers are placed.

    They are cautious estimates. Where nextpnr can route, ``benchmarks/timing.py`` checks them.
    """

    register: float
    ram: float
    lut: float
    adder: float
    adder_bit: float
    lut_inputs: int

    def add(self, bits: int) -> float:
        return self.adder + bits * self.adder_bit

    def logic(self, inputs: int) -> float:
        """Any simple function of this many bits."""
        return self.lut * max(1, math.ceil(math.log(max(inputs, 2), self.lut_inputs)))


class Spram(NamedTuple):
    """Large single-port RAMs, which start empty."""

    blocks: int
    words: int
    bits: int

    @property
    def total_bits(self) -> int:
        return self.blocks * self.words * self.bits


@dataclass(frozen=True, kw_only=True)
class Memories:
    """Shapes are (words, bits). Costs are those by which Yosys chooses between blocks and cells.

    A block is the smallest block RAM, and a cell the smallest distributed one.
    """

    bits_per_bram: int  # of the unit in which ``brams`` counts
    block_bits: int
    block_shapes: tuple[tuple[int, int], ...]
    block_cost: int
    lut_words: int
    cell_shapes: tuple[tuple[int, int], ...]
    cell_cost: int
    cell_luts: float
    queue_words: int  # the deepest FIFO that is still cheap
    spram: Spram | None = None


class ClockCells(NamedTuple):
    """Verilog instances from ``source`` to ``clk``. Without a ``gate``, one is built from LUTs."""

    buffer: str
    gate: str | None = None
