"""Lattice's iCE40 UltraPlus."""

from pathlib import Path

from hwgen.targets.fabric import ClockCells, Delays, Memories, Spram
from hwgen.targets.family import Family
from hwgen.targets.ice40.carry_chain import CARRY_CHAIN
from hwgen.targets.ice40.cells import CELLS
from hwgen.targets.ice40.tools import NEXTPNR, PACKAGES, pcf, yosys_script
from hwgen.targets.toolchain import Part

_LOGIC = dict.fromkeys(("logic_cells", "luts", "flip_flops", "carries"), 5_280)

ICE40 = Family(
    name="ice40",
    devices={"iCE40UP5K": _LOGIC | {"brams": 30, "dsps": 8}},
    packages=PACKAGES,
    speeds=("",),
    default_part=Part("iCE40UP5K", "SG48", ""),  # that of the iCEBreaker
    default_clock_mhz=12,
    delays=Delays(register=9.0, ram=2.0, lut=3.8, adder=6.0, adder_bit=0.25, lut_inputs=4),
    memories=Memories(
        bits_per_bram=4 * 1024,
        block_bits=4 * 1024,
        block_shapes=((2048, 2), (1024, 4), (512, 8), (256, 16)),
        block_cost=64,
        lut_words=16,
        # No LUT RAM: a cell is a flip-flop, and its share of the multiplexer that reads it.
        cell_shapes=((1, 1),),
        cell_cost=1,
        cell_luts=0.75,
        queue_words=4,
        spram=Spram(blocks=4, words=16_384, bits=16),
    ),
    carry_chain=CARRY_CHAIN,
    clocks=ClockCells(
        buffer="SB_GB buffer(.USER_SIGNAL_TO_GLOBAL_BUFFER(source), .GLOBAL_BUFFER_OUTPUT(clk));"
    ),
    relative_luts=1.3,
    cells=CELLS,
    counting="A logic cell holds up to one LUT, carry and flip-flop. A block RAM is 4 kbit.",
    yosys_script=yosys_script,
    nextpnr=NEXTPNR,
    vendor_flow=None,
    constraints_file="pins.pcf",
    pin_constraints=pcf,
    loads_through_flash=True,
    power_file=Path(__file__).with_name("power.toml"),
    core_volts=1.2,
)
