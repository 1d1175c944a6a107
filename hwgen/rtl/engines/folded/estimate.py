"""The folded engine's cells, cycles and switching, from its program alone."""

import math

from hwgen.network import Recurrent
from hwgen.rtl.blocks.piecewise import piecewise
from hwgen.rtl.datapath import shape_of
from hwgen.rtl.digits import digit_counts
from hwgen.rtl.engines.folded.codes import ShiftCodes
from hwgen.rtl.engines.folded.core import FILL_CYCLES
from hwgen.rtl.engines.folded.pacing import overlap_pays
from hwgen.rtl.engines.folded.product import SETUP_CYCLES
from hwgen.rtl.engines.folded.program import Program
from hwgen.rtl.engines.folded.storage import CodebookStorage
from hwgen.rtl.engines.folded.words import in_spram
from hwgen.rtl.engines.walk.pe_array import VERILOG_BYTES_A_WORD, add_loops, table_rom
from hwgen.rtl.memories import address_bits
from hwgen.rtl.options import EngineOptions
from hwgen.rtl.sizing.inventory import Inventory, Memory
from hwgen.rtl.sizing.tally import Tally, any_code
from hwgen.rtl.sizing.workload import Activity, Workload

_LOADER_FLIP_FLOPS = 70
# Stages between the last sum of a pass and its stored code.
_REQUANTISING_CYCLES = 2


def folded_inventory(program: Program, options: EngineOptions) -> Inventory:
    network, pes = program.network, program.pes
    total, value = shape_of(*program.sum_bounds).width, program.activation.width
    inventory = Inventory(options)
    logic = inventory.logic
    logic["folded_control"] = 1
    logic["accumulator"] = pes * total
    if isinstance(program.codes, ShiftCodes):
        reach = program.codes.max_exponent
        logic["shifter"] = pes * (value + reach) * math.log2(reach + 2)
    elif options.multipliers == "logic":
        logic["adder"] += 2 * pes * value * program.codes.bits
    least, most = program.settings.bounds("shift")
    logic["requantiser"] = total * (1 + math.log2(most - least + 1))
    logic["select"] += sum(format.bits for format in program.formats)
    path = Tally(inventory)
    for curve in filter(None, program.curves):
        piecewise(path, any_code(curve.input), curve)
    reads = address_bits(program.activation_words) + program.reader.weight_bits
    add_loops(inventory, program.descriptors, reads, program.drain_loops, program.store_loops)
    inventory.flip_flops += pes * (3 * total) + 3 * total
    if program.product_bounds:
        logic["accumulator"] += shape_of(*program.product_bounds).width + 2 * value
        logic["loop"] += 4 * address_bits(program.activation_words)
    inventory.memories |= _weight_memories(program, inventory)
    if program.reload:
        logic["loader"] = 1
        inventory.flip_flops += _LOADER_FLIP_FLOPS + pes * program.storage.bits
    inventory.memories |= {
        "descriptors": table_rom(inventory, program.descriptors),
        "values": inventory.ram(program.activation_words, value),
        "results": inventory.ram(network.output.size, network.output.format.bits),
        "queue": inventory.queue(value + program.reader.weight_bits + 1),
    }
    if options.preloaded:
        words = program.weight_words * VERILOG_BYTES_A_WORD
        inventory.weight_bytes = words + program.stored_bits / 4
    return inventory


def _weight_memories(program: Program, inventory: Inventory) -> dict[str, Memory]:
    options, storage, settings = inventory.options, program.storage, program.settings
    size = (program.weight_words, program.pes * storage.bits)
    memories = {"weights": inventory.rom(*size), "settings": table_rom(inventory, settings)}
    if program.reload:
        memories = {
            "weights": Memory() if in_spram(options) else inventory.ram(*size),
            "settings": table_rom(inventory, settings.without("bias")),
            "biases": inventory.ram(len(settings.rows), program.bias_shape.width),
        }
    if isinstance(storage, CodebookStorage):
        codebook = inventory.rom(len(storage.table), program.codes.bits)
        memories["codebooks"] = Memory(codebook.luts * program.pes, codebook.blocks * program.pes)
    return memories


def folded_workload(program: Program, inventory: Inventory, activity: Activity) -> Workload:
    network = program.network
    width = shape_of(*program.sum_bounds).width
    work = Workload(latency=network.input.size + network.output.size)
    overlaps = overlap_pays(program, FILL_CYCLES, inventory.options)
    for step in program.steps:
        taps, outputs, layer = step.work.taps, step.work.outputs, network.layers[step.layer]
        density = max(activity.density[tensor] for tensor in layer.inputs)
        if isinstance(layer, Recurrent):  # its states are hardly ever zero
            density = max(density, activity.density[step.layer + 1])
        units = step.rounds * taps.positions * taps.units
        hidden = overlaps and step is not program.steps[-1]
        # Even then, a pass may have to wait for the first sums of the one before.
        work.latency += step.rounds * (0 if hidden else outputs + _REQUANTISING_CYCLES)
        work.latency += step.rounds * (FILL_CYCLES // 2 if hidden else FILL_CYCLES)
        if step.work.product:
            work.latency += units * (step.terms + SETUP_CYCLES)
            work.switching["accumulator"] += units * step.terms * width / 2
            work.switching["requantiser"] += units * inventory.logic["requantiser"]
            work.access(inventory, "values", 3 * units)
            continue
        issued = 1 if step.work.maximum else taps.each * density * step.terms
        work.latency += units * max(taps.each, issued + density, outputs)
        filled = float(digit_counts(step.work.weights).mean()) / step.terms
        lanes = 1 if step.work.diagonal else outputs
        work.switching["accumulator"] += units * issued * lanes * filled * width
        work.switching["shifter"] += units * issued * inventory.logic["shifter"]
        work.switching["requantiser"] += units * outputs * inventory.logic["requantiser"]
        work.access(inventory, "weights", units * issued)
        work.access(inventory, "values", units * (taps.each + outputs))
        work.access(inventory, "settings", units * outputs)
    work.interval = work.latency
    work.switching["loop"] = work.latency * inventory.logic["loop"]
    return work
