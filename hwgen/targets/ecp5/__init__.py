"""Lattice's ECP5."""

from pathlib import Path

from hwgen.targets.ecp5.carry_chain import CARRY_CHAIN
from hwgen.targets.ecp5.cells import CELLS
from hwgen.targets.ecp5.tools import NEXTPNR, PACKAGES, lpf, yosys_script
from hwgen.targets.fabric import SHAPES_OF_18_KBIT, ClockCells, Delays, Memories
from hwgen.targets.family import Family
from hwgen.targets.toolchain import Part

# Four-input LUTs, block RAMs and multipliers.
_DEVICES = {
    "LFE5U-12F": (12_144, 32, 28),
    "LFE5U-25F": (24_288, 56, 28),
    "LFE5U-45F": (43_848, 108, 72),
    "LFE5U-85F": (83_640, 208, 156),
}

ECP5 = Family(
    name="ecp5",
    devices={
        name: {"luts": n, "flip_flops": n, "carries": n // 2, "brams": brams, "dsps": dsps}
        for name, (n, brams, dsps) in _DEVICES.items()
    },
    packages=PACKAGES,
    speeds=("6", "7", "8"),
    default_part=Part("LFE5U-85F", "BG381", "6"),  # that of the ULX3S
    default_clock_mhz=50,
    delays=Delays(register=3.0, ram=5.5, lut=1.3, adder=1.9, adder_bit=0.04, lut_inputs=4),
    memories=Memories(
        bits_per_bram=18 * 1024,
        block_bits=18 * 1024,
        block_shapes=SHAPES_OF_18_KBIT,
        block_cost=128,
        lut_words=16,
        cell_shapes=((16, 4),),
        cell_cost=4,
        cell_luts=6,
        queue_words=16,
    ),
    carry_chain=CARRY_CHAIN,
    # DCCA can gate, but nextpnr doesn't time its enable.
    clocks=ClockCells(buffer="DCCA buffer(.CLKI(source), .CE(1'b1), .CLKO(clk));"),
    relative_luts=1.6,
    cells=CELLS,
    counting="LUTs include those in carry cells and memories. A block RAM is 18 kbit.",
    yosys_script=yosys_script,
    nextpnr=NEXTPNR,
    vendor_flow=None,
    constraints_file="pins.lpf",
    pin_constraints=lpf,
    loads_through_flash=False,
    power_file=Path(__file__).with_name("power.toml"),
    core_volts=1.1,
)
