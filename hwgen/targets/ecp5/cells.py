"""The ECP5 primitives that Yosys emits."""

from hwgen.targets.cells import CellLibrary, CellType, each
from hwgen.targets.ecp5.block_ram import dp16kd
from hwgen.targets.gates import expressions
from hwgen.targets.gates.expressions import bus, choose, drive, drive_from, lookup, wire
from hwgen.targets.gates.registers import Register
from hwgen.targets.netlist import Bit, Cell


def _ccu2c(cell: Cell, name: str, *_: object) -> list[str]:
    lines, carry = [], wire(cell.pin("CIN"))
    for half in (0, 1):
        table, inputs = cell.number(f"INIT{half}"), [cell.pin(f"{pin}{half}") for pin in "ABCD"]
        injects = cell.text(f"INJECT1_{half}", "YES") == "YES"
        propagate = f"{name}_p{half}"
        generate = "1'b0" if injects else lookup(table, inputs[:2])
        lines.append(f"wire {propagate} = {lookup(table, inputs)};")
        lines += drive(cell.pin(f"S{half}"), propagate if injects else f"{propagate} ^ {carry}")
        lines.append(f"wire {name}_{half} = {choose(propagate, carry, generate)};")
        carry = f"{name}_{half}"
    return lines + drive(cell.pin("COUT"), carry)


def _mult18x18d(cell: Cell, name: str, *_: object) -> list[str]:
    """Yosys has no model of it, and uses none of its registers."""
    a, b = (
        f"$signed({{{wire(cell.pin(f'SIGNED{side}'))} & {wire(bits[-1])}, {bus(bits)}}})"
        for side in "AB"
        for bits in [cell.numbered(side, 18)]
    )
    return [f"wire [35:0] {name} = {a} * {b};", *drive_from(cell.numbered("P", 36), name)]


def _flip_flop(cell: Cell, *_: object) -> Register | None:
    usual = {"CLKMUX": "CLK", "LSRMUX": "LSR", "SRMODE": "LSR_OVER_CE", "LSRMODE": "LSR"}
    enables: dict[str, Bit] = {"1": "1", "CE": cell.pin("CE")}
    enable = enables.get(cell.text("CEMUX", "1"))
    if enable is None or any(cell.text(name, value) != value for name, value in usual.items()):
        return None
    sets = cell.text("REGSET") == "SET"
    return Register(
        output=cell.pin("Q"),
        data=cell.pin("DI"),
        enable=wire(enable),
        reset=wire(cell.pin("LSR")),
        reset_value=sets,
        initial=sets,
    )


_PFUMX = expressions.multiplexer("C0", "ALUT", "BLUT", "Z")
_L6MUX21 = expressions.multiplexer("SD", "D1", "D0", "Z")

CELLS = CellLibrary(
    models=("ecp5/cells_sim.v",),
    types={
        "LUT4": CellType("lut", {"luts": 1}, expressions.lut("INIT", Z="A B C D")),
        # Four LUTs hold the bits, and the write port takes the two of a third slice.
        "TRELLIS_DPR16X4": CellType("lut", {"luts": 6}, clocks=("WCK",)),
        "PFUMX": CellType("wide_mux", {}, _PFUMX, dedicated={"lut": ("ALUT", "BLUT")}),
        "L6MUX21": CellType("wide_mux", {}, _L6MUX21, dedicated={"wide_mux": ("D0", "D1")}),
        "CCU2C": CellType(
            "carry",
            {"luts": 2, "carries": 1},
            _ccu2c,
            dedicated={"carry": ("CIN",)},
            lut_outputs=("S0", "S1"),
        ),
        "TRELLIS_FF": CellType("flip_flop", {"flip_flops": 1}, _flip_flop, ("CLK",), data="DI"),
        "DP16KD": CellType("block_ram", {"brams": 1}, dp16kd, ("CLKA", "CLKB")),
        "PDPW16KD": CellType("block_ram", {"brams": 1}, clocks=("CLKW", "CLKR")),
        "MULT18X18D": CellType("dsp", {"dsps": 1}, _mult18x18d),
        "DCCA": CellType("buffer", data="CLKI"),
        **each("GSR VHI VLO", CellType("constant")),
    },
)
