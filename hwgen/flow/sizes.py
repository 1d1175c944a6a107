"""A design's estimated size, against its device."""

from dataclasses import dataclass
from functools import lru_cache

from hwgen.flow.options import BuildOptions
from hwgen.network import Linear, Network
from hwgen.rtl import EngineOptions
from hwgen.rtl.engines.spiking.program import SpikingProgram
from hwgen.rtl.sizing import BLOCK_BITS, count_lut_cells, count_luts, make_program, take_inventory
from hwgen.rtl.sizing.inventory import Inventory

# Above this, synthesis and the simulator's compilation take minutes.
QUICK_LUT_CELLS = 10_000
# No estimate is this many times too high. Memories are counted, and logic is extrapolated.
HOPELESS_LOGIC = 4
HOPELESS_MEMORY = 2

# Bytes of Verilog: for a LUT of plain logic, for a primitive, and for a memory's word.
_LOGIC_BYTES = 20
_PRIMITIVE_BYTES = 300
_WORD_BYTES = 28
# A kernel's module is written once for each padding and timing that it meets.
_KERNEL_VARIANTS = 6


@dataclass(frozen=True)
class Demand:
    """How much of one resource a design takes, and how much the device has."""

    unit: str
    needed: int
    available: int
    hopeless_share: float

    @property
    def share(self) -> float:
        return self.needed / max(self.available, 1)

    @property
    def hopeless(self) -> bool:
        return self.share > self.hopeless_share


@dataclass(frozen=True, kw_only=True)
class DesignSize:
    lut_cells: int
    luts: Demand
    flip_flops: Demand
    block_ram: Demand
    verilog_bytes: float

    @property
    def fullest(self) -> Demand:
        demands = (self.luts, self.flip_flops, self.block_ram)
        return max(demands, key=lambda demand: (demand.hopeless, demand.share))


# The choice of the engine, the test of its fit and the forecast all ask.
@lru_cache(maxsize=4)
def _inventory(network: Network, engine: EngineOptions) -> Inventory:
    return take_inventory(network, engine)


def estimate_size(network: Network, engine: EngineOptions, options: BuildOptions) -> DesignSize:
    inventory, capacity = _inventory(network, engine), options.device.capacity
    cells, luts = count_lut_cells(inventory, engine), count_luts(inventory, engine)
    kilobits = inventory.blocks * BLOCK_BITS[engine.target] // 1024
    flip_flops = round(inventory.flip_flops)
    return DesignSize(
        lut_cells=cells,
        luts=Demand("LUTs", luts, capacity["luts_placed"], HOPELESS_LOGIC),
        flip_flops=Demand("flip-flops", flip_flops, capacity["flip_flops"], HOPELESS_LOGIC),
        block_ram=Demand(
            "Kbit of block RAM", kilobits, options.spare_bram_bits // 1024, HOPELESS_MEMORY
        ),
        verilog_bytes=_LOGIC_BYTES * cells + _weight_bytes(network, engine, inventory),
    )


def describe_misfit(demand: Demand, engine: EngineOptions, options: BuildOptions) -> str:
    verdict = "can't" if demand.hopeless else "probably won't"
    return (
        f"The {engine.engine} design {verdict} fit the {options.device.device}: it takes about "
        f"{demand.needed:,} {demand.unit}, and there is room for {demand.available:,}."
    )


def ways_to_shrink(engine: str, pes: int | None, options: BuildOptions) -> str:
    if engine == "parallel":
        return "Use --arch folded, whose logic doesn't grow with the network."
    ways = ["a smaller model", "--weights fixed:4" if engine == "spiking" else "--weights shift"]
    if pes and pes > 1:
        ways.append("fewer --pes")
    if options.target == "ice40":
        if engine == "folded" and not may_use_spram(options):
            ways.append("--reload for 1 Mbit of weights in SPRAM")
        ways.append("a larger device")
    return f"Try {', '.join(ways[:-1])}, or {ways[-1]}."


def may_use_spram(options: BuildOptions) -> bool:
    """Weights in SPRAM need something to load them: a board's link, or a user who asked for it."""
    has_loader = options.reload or (options.reload is None and options.board is not None)
    return options.target == "ice40" and not options.spiking and bool(has_loader)


def _weight_bytes(network: Network, engine: EngineOptions, inventory: Inventory) -> float:
    """The Verilog that holds the weights: memory contents, or the primitives of adder graphs."""
    if engine.engine == "spiking":
        tables = SpikingProgram(network, engine.pes or 1)
        return len(tables.weights) * tables.clusters * _WORD_BYTES + tables.stored_bits / 4
    if engine.engine == "folded":
        program = make_program(network, engine)
        return engine.preloaded * (program.weight_words * _WORD_BYTES + program.stored_bits / 4)
    written = sum(
        bits * min(_KERNEL_VARIANTS / layer.window.positions, 1)
        for layer, bits in zip(network.layers, inventory.layer_bits, strict=True)
        if isinstance(layer, Linear)
    )
    share = written / max(sum(inventory.layer_bits), 1)
    return _PRIMITIVE_BYTES * inventory.mapped_luts * share
