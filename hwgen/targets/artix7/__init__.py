"""AMD's Artix-7. No open router for it comes from pip, so a design gets a Vivado project."""

from pathlib import Path

from hwgen.targets.artix7.carry_chain import CARRY_CHAIN
from hwgen.targets.artix7.cells import CELLS
from hwgen.targets.artix7.pins import XDC_FILE, xdc
from hwgen.targets.artix7.vivado import DEFAULT_PART, VIVADO
from hwgen.targets.artix7.yosys import yosys_script
from hwgen.targets.fabric import SHAPES_OF_18_KBIT, ClockCells, Delays, Memories
from hwgen.targets.family import Family

# Six-input LUTs, block RAMs and DSP slices.
_DEVICES = {
    "XC7A15T": (10_400, 25, 45),
    "XC7A35T": (20_800, 50, 90),
    "XC7A35TI": (20_800, 50, 90),
    "XC7A50T": (32_600, 75, 120),
    "XC7A75T": (47_200, 105, 180),
    "XC7A100T": (63_400, 135, 240),
    "XC7A200T": (134_600, 365, 740),
}

ARTIX7 = Family(
    name="artix7",
    devices={
        name: {"luts": n, "flip_flops": 2 * n, "carries": n // 4, "brams": brams, "dsps": dsps}
        for name, (n, brams, dsps) in _DEVICES.items()
    },
    packages=None,
    speeds=("1", "1L", "2", "2L", "3"),
    default_part=DEFAULT_PART,
    default_clock_mhz=50,
    # Nothing checks these but Yosys's logic-only delay.
    delays=Delays(register=2.5, ram=2.5, lut=1.0, adder=1.5, adder_bit=0.03, lut_inputs=6),
    memories=Memories(
        bits_per_bram=36 * 1024,
        block_bits=18 * 1024,
        block_shapes=SHAPES_OF_18_KBIT,
        block_cost=129,
        lut_words=64,
        cell_shapes=((32, 6), (64, 3)),
        cell_cost=8,
        cell_luts=4,
        queue_words=16,
    ),
    carry_chain=CARRY_CHAIN,
    clocks=ClockCells(
        buffer="BUFG buffer(.I(source), .O(clk));",
        gate='BUFGCE #(.SIM_DEVICE("7SERIES")) buffer(.I(source), .CE(enable), .O(clk));',
    ),
    relative_luts=1.0,
    cells=CELLS,
    counting="LUTs include inverters, memories and shift registers. A block RAM is 36 kbit, and "
    "an 18 kbit one counts half.",
    yosys_script=yosys_script,
    nextpnr=None,
    vendor_flow=VIVADO,
    constraints_file=XDC_FILE,
    pin_constraints=xdc,
    loads_through_flash=False,
    power_file=Path(__file__).with_name("power.toml"),
    core_volts=1.0,
)
