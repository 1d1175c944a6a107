"""What a design is made of, and where synthesis is likely to put its memories."""

import json
import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from hwgen.rtl.options import EngineOptions

PRICES = Path(__file__).with_name("luts.json")
# Above this, synthesis and the simulator's compilation take minutes.
QUICK_LUT_CELLS = 10_000
_VERILOG_BYTES_A_LUT = 20


@dataclass(frozen=True)
class Memory:
    """``blocks`` counts the target's smallest block RAMs."""

    luts: float = 0
    blocks: int = 0


@dataclass
class Inventory:
    """``logic`` holds the amount of each kind, mostly in bits.

    A pipeline also has ``stages``, and in ``layer_bits`` the adder bits of each layer.
    ``mapped_luts`` are primitives, which are counted and need no price. ``weight_bytes`` is the
    Verilog that holds the weights.
    """

    options: EngineOptions
    logic: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    memories: dict[str, Memory] = field(default_factory=dict)
    flip_flops: float = 0
    stages: int = 0
    mapped_luts: float = 0
    layer_bits: list[float] = field(default_factory=list)
    weight_bytes: float = 0

    @property
    def memory_luts(self) -> float:
        return sum(memory.luts for memory in self.memories.values())

    @property
    def blocks(self) -> int:
        return sum(memory.blocks for memory in self.memories.values())

    @property
    def block_bits(self) -> int:
        return self.blocks * self.options.family.memories.block_bits

    @property
    def relative_luts(self) -> float:
        """The target's LUTs for the logic of one on the default target."""
        fitted = _prices()["targets"].get(self.options.target, {})
        return float(fitted.get(self.options.engine, self.options.family.relative_luts))

    @property
    def lut_cells(self) -> int:
        """An estimate of ``resources.luts``, with which the time of synthesis grows."""
        logic = sum(_prices()["luts"][kind] * amount for kind, amount in self.logic.items())
        return round(logic * self.relative_luts + self.memory_luts + self.mapped_luts)

    @property
    def luts(self) -> int:
        """An estimate of ``resources.luts_placed``, which decides whether a design fits."""
        extra = self.options.family.carry_chain.placed_per_cell - 1
        return self.lut_cells + round(self.mapped_luts * extra)

    @property
    def verilog_bytes(self) -> float:
        return _VERILOG_BYTES_A_LUT * self.lut_cells + self.weight_bytes

    def rom(self, words: int, bits: int, copies: int = 1) -> Memory:
        family = self.options.family.memories
        blocks = _tiles(family.block_shapes, words, bits)
        if words * bits / family.lut_words > blocks * family.block_cost:
            return _in_blocks(family.block_shapes, words, bits, copies)
        # A few words allow only a few different columns.
        columns = min(bits * copies, 2 ** min(words, 16) / 2 - 1)
        return Memory(luts=columns * math.ceil(words / family.lut_words))

    def ram(self, words: int, bits: int, copies: int = 1) -> Memory:
        family = self.options.family.memories
        blocks, cells = (_tiles(s, words, bits) for s in (family.block_shapes, family.cell_shapes))
        if cells * family.cell_cost > blocks * family.block_cost:
            return _in_blocks(family.block_shapes, words, bits, copies)
        banks = math.ceil(words / family.lut_words)
        return Memory(luts=copies * (cells * family.cell_luts + bits * math.ceil((banks - 1) / 3)))

    def queue(self, bits: int) -> Memory:
        return self.ram(self.options.family.memories.queue_words, bits)


def _in_blocks(shapes: tuple[tuple[int, int], ...], words: int, bits: int, copies: int) -> Memory:
    """Blocks that lie end to end need a multiplexer."""
    depth = min(shapes, key=lambda shape: _tiles((shape,), words, bits))[0]
    multiplexers = bits * math.ceil((math.ceil(words / depth) - 1) / 3)
    return Memory(luts=copies * multiplexers, blocks=copies * _tiles(shapes, words, bits))


def _tiles(shapes: tuple[tuple[int, int], ...], words: int, bits: int) -> int:
    return min(math.ceil(words / depth) * math.ceil(bits / width) for depth, width in shapes)


@cache
def _prices() -> Any:
    return json.loads(PRICES.read_bytes())
