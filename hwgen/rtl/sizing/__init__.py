"""Quick estimates of an engine's size and speed, made without generating it.

An estimate counts the bits of each kind of logic, and prices them by ``luts.json``.
``benchmarks/cost_model.py`` fits those prices, and measures their error.
"""

import json
import math
from functools import cache
from pathlib import Path
from typing import Any

from hwgen.network import Linear, Network
from hwgen.rtl.datapath import shape_of
from hwgen.rtl.engines.folded.codes import ShiftCodes
from hwgen.rtl.engines.folded.engine import FILL_CYCLES
from hwgen.rtl.engines.folded.program import Program
from hwgen.rtl.engines.spiking.program import SpikingProgram
from hwgen.rtl.options import EngineOptions
from hwgen.rtl.sizing.arrays import folded_inventory, spiking_inventory
from hwgen.rtl.sizing.inventory import Inventory
from hwgen.rtl.sizing.unrolled import parallel_inventory

PRICES = Path(__file__).with_name("luts.json")
BLOCK_BITS = {"artix7": 18 * 1024, "ecp5": 18 * 1024, "ice40": 4 * 1024}
# Placed LUTs for each LUT cell of a matrix on the target's primitives. Most places of a three-input
# adder need a second LUT, unless their sum is registered. docs/comparison.md has the measurements.
_PLACED_PER_CELL = {"artix7": 1.75, "ecp5": 1.0, "ice40": 1.0}


def take_inventory(network: Network, options: EngineOptions) -> Inventory:
    if options.engine == "parallel":
        return parallel_inventory(network, options)
    if options.engine == "spiking":
        return spiking_inventory(SpikingProgram(network, options.pes or 1), options)
    return folded_inventory(make_program(network, options), options)


def count_luts(inventory: Inventory, options: EngineOptions) -> int:
    """An estimate of ``resources.luts_placed``, which decides whether a design fits."""
    second_luts = inventory.mapped_luts * (_PLACED_PER_CELL[options.target] - 1)
    return count_lut_cells(inventory, options) + round(second_luts)


def count_lut_cells(inventory: Inventory, options: EngineOptions) -> int:
    """An estimate of ``resources.luts``, with which the time of synthesis grows."""
    prices = _prices()
    logic = sum(prices["luts"][kind] * amount for kind, amount in inventory.logic.items())
    return round(logic * target_factor(options) + inventory.memory_luts + inventory.mapped_luts)


def target_factor(options: EngineOptions) -> float:
    """The target's LUTs for the logic of one on Artix-7."""
    return float(_prices()["targets"][options.target][options.engine])


def parallel_luts(network: Network, options: EngineOptions | None = None) -> int:
    options = options or EngineOptions()
    return count_luts(parallel_inventory(network, options), options)


def array_luts(network: Network, options: EngineOptions) -> int:
    """Of the folded or the spiking engine."""
    return count_luts(take_inventory(network, options), options)


def block_ram_bits(network: Network, options: EngineOptions) -> int:
    """The size of the block RAMs that a design is likely to take."""
    return take_inventory(network, options).blocks * BLOCK_BITS[options.target]


def fits_spram(network: Network, options: EngineOptions) -> bool:
    """Whether the folded engine's weights fit the iCE40UP5K's four blocks of 16K words by 16."""
    program = make_program(network, options)
    across = math.ceil(program.pes * program.storage.bits / 16)
    return across * math.ceil(program.weight_words / 16_384) <= 4


def array_cycles(network: Network, options: EngineOptions) -> int:
    """An inference without a zero or a silent input, on the folded or the spiking engine."""
    if options.engine == "spiking":
        return SpikingProgram(network, options.pes or 1).dense_cycles
    return make_program(network, options).cycles(FILL_CYCLES)


def make_program(network: Network, options: EngineOptions) -> Program:
    return Program(
        network, options.pes or 1, multiply=options.multipliers != "none", reload=options.reload
    )


def constant_bits(network: Network) -> int:
    """The bits that it takes to write down the weights and biases which the wires embody."""
    total = 0
    for layer in network.layers:
        if isinstance(layer, Linear):
            codes = ShiftCodes.fitting([layer.weights])
            total += layer.weights.size * codes.terms(layer.weights) * codes.bits
            total += layer.channels * shape_of(int(layer.bias.min()), int(layer.bias.max())).width
    return total


@cache
def _prices() -> Any:
    return json.loads(PRICES.read_bytes())
