"""The parts of the folded and the spiking engine."""

import math

from hwgen.rtl.blocks.encoders import encoder_bits
from hwgen.rtl.blocks.piecewise import piecewise
from hwgen.rtl.datapath import shape_of
from hwgen.rtl.engines.folded.codes import ShiftCodes
from hwgen.rtl.engines.folded.program import Program
from hwgen.rtl.engines.folded.storage import BookStorage
from hwgen.rtl.engines.spiking.program import CLUSTER_PES, SpikingProgram, array_shape
from hwgen.rtl.engines.walk.loops import LoopNest
from hwgen.rtl.engines.walk.table import Table
from hwgen.rtl.engines.walk.taps import address_bits
from hwgen.rtl.options import EngineOptions
from hwgen.rtl.sizing.inventory import Inventory, Memory, ram, rom
from hwgen.rtl.sizing.tally import Tally, any_code

_QUEUE_WORDS = {"ice40": 4}
_USUAL_QUEUE_WORDS = 16
_CONTROL_FLIP_FLOPS = 100
_LOADER_FLIP_FLOPS = 70
_LAG_BITS = 4


def folded_inventory(program: Program, options: EngineOptions) -> Inventory:
    network, target, pes = program.network, options.target, program.pes
    total, value = shape_of(*program.sum_bounds).width, program.activation.width
    inventory = Inventory()
    logic = inventory.logic
    logic["folded_control"] = 1
    logic["accumulator"] = pes * total
    if isinstance(program.codes, ShiftCodes):
        reach = program.codes.max_exponent
        logic["shifter"] = pes * (value + reach) * math.log2(reach + 2)
    elif options.multipliers == "logic":
        logic["adder"] += 2 * pes * value * program.codes.bits
    least, most = program.settings.bounds("shift")
    logic["narrowing"] = total * (1 + math.log2(most - least + 1))
    logic["select"] += sum(format.bits for format in program.formats)
    path = Tally(inventory, options)
    for curve in filter(None, program.curves):
        piecewise(path, any_code(curve.input), curve)
    reads = address_bits(program.activation_words) + program.reader.weight_bits
    _add_loops(inventory, program.descriptors, reads, program.drain_loops, program.store_loops)
    inventory.flip_flops += pes * (3 * total) + 3 * total
    if program.product_bounds:
        logic["accumulator"] += shape_of(*program.product_bounds).width + 2 * value
        logic["loop"] += 4 * address_bits(program.activation_words)
    inventory.memories |= _weight_memories(program, options)
    if program.reload:
        logic["loader"] = 1
        inventory.flip_flops += _LOADER_FLIP_FLOPS + pes * program.storage.bits
    inventory.memories |= {
        "descriptors": _table(target, program.descriptors),
        "values": ram(target, program.activation_words, value),
        "results": ram(target, network.output.size, network.output.format.bits),
        "queue": _queue(target, value + program.reader.weight_bits + 1),
    }
    return inventory


def _weight_memories(program: Program, options: EngineOptions) -> dict[str, Memory]:
    target, storage, settings = options.target, program.storage, program.settings
    size = (program.weight_words, program.pes * storage.bits)
    memories = {"weights": rom(target, *size), "settings": _table(target, settings)}
    if program.reload:
        in_spram = target == "ice40" and not options.preloaded
        memories = {
            "weights": Memory() if in_spram else ram(target, *size),
            "settings": _table(target, settings.without("bias")),
            "biases": ram(target, len(settings.rows), program.bias_shape.width),
        }
    if isinstance(storage, BookStorage):
        book = rom(target, len(storage.table), program.codes.bits)
        memories["books"] = Memory(book.luts * program.pes, book.blocks * program.pes)
    return memories


def spiking_inventory(program: SpikingProgram, options: EngineOptions) -> Inventory:
    network, target, clusters = program.network, options.target, program.clusters
    lanes, each = min(clusters * CLUSTER_PES, program.pes), min(CLUSTER_PES, program.pes)
    membrane = program.membrane.width
    inventory = Inventory()
    logic = inventory.logic
    logic["spiking_control"] = 1
    logic["neuron_sum"] = lanes * program.total.width
    logic["membrane"] = lanes * membrane
    logic["spike_lane"] = program.pes * (1 + _LAG_BITS * bool(program.lag_words))
    logic["select"] += 2 * network.input.format.bits + 4 * network.output.format.bits
    reads = address_bits(program.spike_words) + program.reader.weight_bits
    _add_loops(inventory, program.descriptors, reads, program.open_loops, program.store_loops)
    inventory.flip_flops += lanes * (program.total.width + 2 * membrane) + 4 * program.pes
    weight, bias = (array_shape(rows).width for rows in (program.weights, program.biases))
    table = math.ceil(encoder_bits(network.layers[0]) / network.input.format.bits)
    inventory.memories |= {
        "weights": rom(target, len(program.weights), each * weight, clusters),
        "biases": rom(target, len(program.biases), each * bias, clusters),
        "descriptors": _table(target, program.descriptors),
        "encoder": rom(target, max(table, 1), network.input.format.bits),
        "membranes": ram(target, program.membrane_words, each * membrane, clusters),
        "values": ram(target, program.spike_words, program.pes),
        "lags": ram(target, program.lag_words, _LAG_BITS * program.pes),
        "inputs": ram(target, network.input.size, network.input.format.bits),
        "results": ram(target, network.output.size, network.output.format.bits),
        "queue": _queue(target, program.pes + program.reader.weight_bits + 1),
    }
    return inventory


def _add_loops(inventory: Inventory, descriptors: Table, reads: int, *loops: LoopNest) -> None:
    addresses = reads + sum(sum(nest.tracks.values()) for nest in loops)
    counts = (descriptors.bounds(name)[1] for name in descriptors.rows[0] if "_last" in name)
    counters = sum(count.bit_length() for count in counts)
    inventory.logic["loop"] = addresses + counters
    inventory.flip_flops += _CONTROL_FLIP_FLOPS + 2 * addresses + counters


def _table(target: str, table: Table) -> Memory:
    return rom(target, len(table.rows), table.bits // len(table.rows))


def _queue(target: str, bits: int) -> Memory:
    return ram(target, _QUEUE_WORDS.get(target, _USUAL_QUEUE_WORDS), bits)
