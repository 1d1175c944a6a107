"""The iCE40 primitives that Yosys emits."""

import re
from itertools import product

from hwgen.targets.cells import CellLibrary, CellType, each
from hwgen.targets.gates.expressions import drive, lookup, lut, wire
from hwgen.targets.gates.registers import Register
from hwgen.targets.netlist import Cell

_MAJORITY = 0b11101000
# SystemVerilog's default values of ports. Here every input is connected.
_PORT_DEFAULTS = re.compile(r"`ICE40_DEFAULT_ASSIGNMENT_\w(\([^)]*\))?")
# The device clears their registers, and Yosys relies on that, but its models don't.
_START_UNDEFINED = {"SB_MAC16", "SB_RAM40_4K"}
_REGISTERS = re.compile(r"^(\s*reg\s+(?:\[[^\]]*\])?)([\w\s,]+);", re.M)


def _carry(cell: Cell, *_: object) -> list[str]:
    return drive(cell.pin("CO"), lookup(_MAJORITY, [*cell.numbered("I", 2), cell.pin("CI")]))


def _flip_flop(cell: Cell, *_: object) -> Register | None:
    if not (kind := re.fullmatch("SB_DFF(E?)(SR|SS|)", cell.type)):
        return None
    enable = wire(cell.pin("E") if kind[1] else "1")
    return Register(
        output=cell.pin("Q"),
        data=cell.pin("D"),
        enable=enable,
        reset=f"{enable} & {wire(cell.pin(kind[2][1:]))}",
        reset_value=kind[2] == "SS",
        initial=0,
    )


def _mend_model(name: str, text: str) -> str:
    text = _PORT_DEFAULTS.sub("", text).replace("`SB_DFF_INIT", "initial Q = 0;")
    return _REGISTERS.sub(_zeroed, text) if name in _START_UNDEFINED else text


def _zeroed(declaration: re.Match[str]) -> str:
    return declaration[1] + ",".join(f"{name} = 0" for name in declaration[2].split(",")) + ";"


_FLIP_FLOPS = map("".join, product(["SB_DFF"], ("", "N"), ("", "E"), ("", "SR", "R", "SS", "S")))

CELLS = CellLibrary(
    models=("ice40/cells_sim.v",),
    mend_model=_mend_model,
    types={
        "SB_LUT4": CellType(
            "lut", {"luts": 1}, lut("LUT_INIT", O="I0 I1 I2 I3"), dedicated={"carry": ("I3",)}
        ),
        "SB_CARRY": CellType("carry", {"carries": 1}, _carry, dedicated={"carry": ("CI",)}),
        **dict.fromkeys(
            _FLIP_FLOPS, CellType("flip_flop", {"flip_flops": 1}, _flip_flop, ("C",), data="D")
        ),
        **each(
            "SB_RAM40_4K SB_RAM40_4KNR SB_RAM40_4KNW SB_RAM40_4KNRNW",
            CellType(
                "block_ram",
                {"brams": 1},
                clocks=("RCLK", "WCLK"),
                enables=(("RE", "RCLKE"), ("WE", "WCLKE")),
            ),
        ),
        "SB_SPRAM256KA": CellType(
            "block_ram", {"sprams": 1}, clocks=("CLOCK",), enables=(("CHIPSELECT",),)
        ),
        "SB_MAC16": CellType("dsp", {"dsps": 1}, clocks=("CLK",)),
        "SB_GB": CellType("buffer", data="USER_SIGNAL_TO_GLOBAL_BUFFER"),
    },
)
