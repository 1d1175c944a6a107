"""The 7-series primitives that Yosys emits."""

from hwgen.targets.artix7.block_ram import ramb
from hwgen.targets.artix7.slices import count_pin_conflicts
from hwgen.targets.cells import CellLibrary, CellType, each
from hwgen.targets.gates.expressions import choose, drive, lut, multiplexer, wire
from hwgen.targets.gates.registers import Register
from hwgen.targets.netlist import Cell


def _carry4(cell: Cell, name: str, *_: object) -> list[str]:
    lines, carry = [], f"({wire(cell.pin('CI'))} | {wire(cell.pin('CYINIT'))})"
    sums, carries = (cell.pins(pin) or ["0"] * 4 for pin in ("O", "CO"))
    for at, (propagate, generate) in enumerate(zip(cell.pins("S"), cell.pins("DI"), strict=True)):
        lines += drive(sums[at], f"{wire(propagate)} ^ {carry}")
        lines.append(f"wire {name}_{at} = {choose(wire(propagate), carry, wire(generate))};")
        carry = f"{name}_{at}"
        lines += drive(carries[at], carry)
    return lines


def _flip_flop(cell: Cell, *_: object) -> Register | None:
    if any(name.startswith("IS_") and cell.number(name) for name in cell.parameters):
        return None
    sets = cell.type == "FDSE"
    return Register(
        output=cell.pin("Q"),
        data=cell.pin("D"),
        enable=wire(cell.pin("CE")),
        reset=wire(cell.pin("S" if sets else "R")),
        reset_value=sets,
        initial=cell.number("INIT", default=sets),
    )


def _inverter(cell: Cell, *_: object) -> list[str]:
    return drive(cell.pin("O"), f"~{wire(cell.pin('I'))}")


def _pins(count: int) -> str:
    return " ".join(f"I{pin}" for pin in range(count))


_LUT, _FLIP_FLOP = {"luts": 1}, {"flip_flops": 1}
_MULTIPLEXER = multiplexer("S", "I1", "I0", "O")
_RAM_CLOCKS = ("CLKARDCLK", "CLKBWRCLK")

CELLS = CellLibrary(
    models=("xilinx/cells_sim.v",),
    extra_luts=count_pin_conflicts,
    types={
        **{f"LUT{n}": CellType("lut", _LUT, lut("INIT", O=_pins(n))) for n in range(1, 7)},
        "LUT6_2": CellType("lut", _LUT, lut("INIT", O6=_pins(6), O5=_pins(5))),
        "INV": CellType("lut", _LUT, _inverter),
        **each("SRL16E SRLC16E SRLC32E", CellType("lut", _LUT, clocks=("CLK",))),
        **each("RAM32X1S RAM64X1S", CellType("lut", _LUT, clocks=("WCLK",))),
        **each("RAM32X1D RAM64X1D RAM128X1S", CellType("lut", {"luts": 2}, clocks=("WCLK",))),
        **each("RAM32M RAM64M RAM128X1D RAM256X1S", CellType("lut", {"luts": 4}, clocks=("WCLK",))),
        "MUXF7": CellType("wide_mux", {}, _MULTIPLEXER, dedicated={"lut": ("I0", "I1")}),
        "MUXF8": CellType("wide_mux", {}, _MULTIPLEXER, dedicated={"wide_mux": ("I0", "I1")}),
        "CARRY4": CellType(
            "carry", {"carries": 1}, _carry4, dedicated={"lut": ("S", "DI"), "carry": ("CI",)}
        ),
        **each("FDRE FDSE", CellType("flip_flop", _FLIP_FLOP, _flip_flop, ("C",), data="D")),
        **each(
            "FDCE FDPE FDRE_1 FDSE_1 FDCE_1 FDPE_1 LDCE LDPE",
            CellType("flip_flop", _FLIP_FLOP, clocks=("C",), data="D"),
        ),
        "RAMB18E1": CellType("block_ram", {"brams": 0.5}, ramb, _RAM_CLOCKS),
        "RAMB36E1": CellType("block_ram", {"brams": 1}, ramb, _RAM_CLOCKS),
        "DSP48E1": CellType(
            "dsp", {"dsps": 1}, clocks=("CLK",), dedicated={"dsp": ("ACIN", "BCIN", "PCIN")}
        ),
        "BUFG": CellType("buffer", data="I"),
        "BUFGCE": CellType("clock_gate"),
        **each("GND VCC", CellType("constant")),
    },
)
