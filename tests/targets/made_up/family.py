"""An FPGA family that doesn't exist. It shares no cell and no script with hwgen's own."""

from pathlib import Path

from hwgen.targets import Family
from hwgen.targets.carry_chains import CARRY, CLOSED, ZERO, CarryChain, Move, net_name
from hwgen.targets.cells import CellLibrary, CellType
from hwgen.targets.fabric import ClockCells, Delays, Memories
from hwgen.targets.gates.expressions import lut
from hwgen.targets.toolchain import Part, YosysScript

HERE = Path(__file__).parent


def ripple(netlist, chain, name, stage):
    carry, nets = netlist.plain(chain.carry_in, stage), [*map(net_name, chain.nets)]
    for at, place in enumerate(chain.places):
        a, b = (netlist.plain(bit, stage) for bit in (*place, ZERO)[:2])
        inputs = {"A": [a], "B": [b], "CI": [carry]}
        leaves = chain.carries_out and at == len(chain.places) - 1
        carry = nets[-1] if leaves else f"{name}_{at}_carry"
        outputs = {"S": [nets[at]], "CO": [carry]}
        netlist.add("TOY_ADD", f"{name}_{at}", inputs, outputs)


def yosys_script(top, allow_dsp, resynthesis):
    return YosysScript(
        flatten=[
            "read_verilog -lib cells.lib",
            f"synth -top {top} -run :coarse",
            "proc",
            "flatten",
        ],
        map=[
            f"synth -top {top} -noabc -run coarse:check",
            "dfflegalize -cell $_DFF_P_ 0",
            "abc -lut 4",
            "techmap -map cells.map",
            "opt_clean",
        ],
        files={
            "cells.lib": (HERE / "cells.v").read_text(),
            "cells.map": (HERE / "map.v").read_text(),
        },
    )


TOY = Family(
    name="toy",
    devices={"TOY9": {"luts": 9000, "flip_flops": 9000, "carries": 9000, "brams": 4, "dsps": 0}},
    packages=None,
    speeds=("",),
    default_part=Part("TOY9", "DIP8", ""),
    default_clock_mhz=7,
    delays=Delays(register=5, ram=5, lut=2, adder=3, adder_bit=0.5, lut_inputs=4),
    memories=Memories(
        bits_per_bram=1024,
        block_bits=1024,
        block_shapes=((128, 8),),
        block_cost=64,
        lut_words=16,
        cell_shapes=((1, 1),),
        cell_cost=1,
        cell_luts=1,
        queue_words=4,
    ),
    carry_chain=CarryChain(
        operands=2,
        bit_luts=1,
        chain_luts=1,
        moves=(
            Move(CLOSED, CARRY, 3, 1, plain=3),
            Move(CLOSED, CARRY, 2, 1, plain=2),
            Move(CARRY, CARRY, 2, 1, plain=2),
            Move(CARRY, CARRY, 1, 1, plain=1),
            Move(CARRY, CLOSED, 0, 0),
        ),
        build=ripple,
        term_bit_luts=0.7,
    ),
    clocks=ClockCells("assign clk = source;"),
    relative_luts=1.5,
    cells=CellLibrary(
        models=(str(HERE / "cells.v"),),
        types={
            "TOY_LUT": CellType("lut", {"luts": 1}, lut("TABLE", Z="A B C D")),
            "TOY_ADD": CellType("carry", {"luts": 1, "carries": 1}, dedicated={"carry": ("CI",)}),
            "TOY_FF": CellType("flip_flop", {"flip_flops": 1}, clocks=("CK",), data="D"),
        },
    ),
    counting="A toy's adder takes a LUT.",
    yosys_script=yosys_script,
    nextpnr=None,
    vendor_flow=None,
    constraints_file="pins.txt",
    pin_constraints=lambda chip: (f"{port} {pin.site}" for port, pin in chip.board.pins.items()),
    loads_through_flash=False,
    power_file=HERE / "power.toml",
    core_volts=1.8,
)
