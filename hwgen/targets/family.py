"""The interface of an FPGA family. Other code asks it what it can do, never what it is called."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from hwgen.registry import Registry
from hwgen.targets.board import Board, Chip
from hwgen.targets.carry_chains import CarryChain
from hwgen.targets.cells import CellLibrary
from hwgen.targets.fabric import ClockCells, Delays, Memories
from hwgen.targets.toolchain import Nextpnr, Part, Router, VendorFlow, YosysScript


@dataclass(frozen=True, kw_only=True)
class Target:
    """One device of the family ``name``. ``capacity`` has the keys of ``Synthesis.resources``."""

    name: str
    device: str
    default_clock_mhz: float
    capacity: dict[str, int]
    bits_per_bram: int
    router: Router | None = None

    def __post_init__(self) -> None:
        # Both counts are of the same LUTs, on every device.
        object.__setattr__(self, "capacity", self.capacity | {"luts_placed": self.capacity["luts"]})

    @property
    def family(self) -> "Family":
        return FAMILIES.find(self.name)

    @property
    def routes(self) -> bool:
        return self.router is not None

    @property
    def bram_bits(self) -> int:
        """All the block RAM of the device, parity bits included."""
        return self.capacity["brams"] * self.bits_per_bram


@dataclass(frozen=True, kw_only=True, eq=False)
class Family:
    name: str  # what --target takes
    devices: Mapping[str, dict[str, int]]  # the capacity of each
    # A board file's names for packages, and nextpnr's. None leaves the check to the vendor's tool.
    packages: Mapping[str, str] | None
    speeds: tuple[str, ...]  # the slowest first
    default_part: Part
    default_clock_mhz: float

    delays: Delays
    memories: Memories
    carry_chain: CarryChain
    clocks: ClockCells
    # Its LUTs for the logic of one six-input LUT, where the cost model has no fitted figure.
    relative_luts: float

    cells: CellLibrary
    counting: str  # tells a reader of the report what the counts include
    yosys_script: Callable[[str, bool, bool], YosysScript]  # of top, allow_dsp and resynthesis
    nextpnr: Nextpnr | None
    vendor_flow: VendorFlow | None
    constraints_file: str
    pin_constraints: Callable[[Chip], Iterator[str]]
    # Whether openFPGALoader writes the board's flash even without being asked to.
    loads_through_flash: bool

    power_file: Path
    core_volts: float

    @property
    def wide_luts(self) -> bool:
        """A LUT has the inputs to choose or invert an adder's operand as well."""
        return self.delays.lut_inputs >= 6

    @property
    def has_logic_cells(self) -> bool:
        """Every flip-flop takes a LUT's place with it."""
        return "logic_cells" in self.devices[self.default_part.device]

    def target(self, board: Board | None = None) -> Target:
        part = Part(board.device, board.package, board.speed) if board else self.default_part
        return Target(
            name=self.name,
            device=part.device,
            default_clock_mhz=self.default_clock_mhz,
            capacity=self.devices[part.device],
            bits_per_bram=self.memories.bits_per_bram,
            router=self.nextpnr.router(part) if self.nextpnr else None,
        )

    def constraints(self, chip: Chip) -> str:
        return "\n".join(self.pin_constraints(chip)) + "\n"


FAMILIES: Registry[Family] = Registry("target")


def find_target(target: Target | str) -> Target:
    return target if isinstance(target, Target) else FAMILIES.find(target).target()
