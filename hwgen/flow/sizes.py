"""A design's estimated size, against its device."""

from dataclasses import dataclass

from hwgen.flow.options import BuildOptions
from hwgen.network import Network
from hwgen.rtl import EngineOptions
from hwgen.rtl.engines import ENGINES, Engine
from hwgen.targets import FAMILIES
from hwgen.wording import ways_to_try

# No estimate is this many times too high. Memories are counted, and logic is extrapolated.
HOPELESS_LOGIC = 4
HOPELESS_MEMORY = 2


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


def fullest_resource(network: Network, engine: EngineOptions, options: BuildOptions) -> Demand:
    size, capacity = ENGINES[engine.engine].size(network, engine), options.device.capacity
    kilobits, spare = size.block_bits // 1024, options.spare_bram_bits // 1024
    demands = (
        Demand("LUTs", size.luts, capacity["luts_placed"], HOPELESS_LOGIC),
        Demand("flip-flops", round(size.flip_flops), capacity["flip_flops"], HOPELESS_LOGIC),
        Demand("Kbit of block RAM", kilobits, spare, HOPELESS_MEMORY),
    )
    return max(demands, key=lambda demand: (demand.hopeless, demand.share))


def describe_misfit(demand: Demand, engine: EngineOptions, options: BuildOptions) -> str:
    verdict = "can't" if demand.hopeless else "probably won't"
    return (
        f"The {engine.engine} design {verdict} fit the {options.device.device}: it takes about "
        f"{demand.needed:,} {demand.unit}, and there is room for {demand.available:,}."
    )


def ways_to_shrink(engine: Engine, pes: int | None, options: BuildOptions) -> str:
    if engine.smaller_engine:
        return f"Use --arch {engine.smaller_engine}, whose logic doesn't grow with the network."
    ways, device = ["a smaller model", engine.smallest_weights], options.device
    if pes and pes > 1:
        ways.append("fewer --pes")
    if (spram := device.family.memories.spram) and engine.reloads and not loadable_bits(options):
        ways.append(f"--reload for {spram.total_bits / 2**20:g} Mbit of weights in SPRAM")
    if any(family.target().bram_bits > 2 * device.bram_bits for family in FAMILIES.values()):
        ways.append("a larger device")
    return ways_to_try(ways)


def loadable_bits(options: BuildOptions) -> int:
    """Of SPRAM, which needs something to load it: a board's link, or a user who asked for it."""
    has_loader = options.reload or (options.reload is None and options.board is not None)
    spram = options.device.family.memories.spram
    reloads = any(engine.reloads for engine in options.engines)
    return spram.total_bits if spram and has_loader and reloads else 0
