"""The spiking engine's cells, cycles and switching, from its program alone."""

import math

import numpy as np

from hwgen.rtl.blocks.encoders import encoder_bits
from hwgen.rtl.engines.spiking.passes import Kind
from hwgen.rtl.engines.spiking.program import CLUSTER_PES, SpikingProgram, array_shape
from hwgen.rtl.engines.walk.pe_array import VERILOG_BYTES_A_WORD, add_loops, table_rom
from hwgen.rtl.memories import address_bits
from hwgen.rtl.options import EngineOptions
from hwgen.rtl.sizing.inventory import Inventory
from hwgen.rtl.sizing.workload import Activity, Workload

_LAG_BITS = 4


def spiking_inventory(program: SpikingProgram, options: EngineOptions) -> Inventory:
    network, clusters = program.network, program.clusters
    lanes, each = min(clusters * CLUSTER_PES, program.pes), min(CLUSTER_PES, program.pes)
    membrane = program.membrane.width
    inventory = Inventory(options)
    logic = inventory.logic
    logic["spiking_control"] = 1
    logic["neuron_sum"] = lanes * program.total.width
    logic["membrane"] = lanes * membrane
    logic["spike_lane"] = program.pes * (1 + _LAG_BITS * bool(program.lag_words))
    logic["select"] += 2 * network.input.format.bits + 4 * network.output.format.bits
    reads = address_bits(program.spike_words) + program.reader.weight_bits
    add_loops(inventory, program.descriptors, reads, program.open_loops, program.store_loops)
    inventory.flip_flops += lanes * (program.total.width + 2 * membrane) + 4 * program.pes
    weight, bias = (array_shape(rows).width for rows in (program.weights, program.biases))
    table = math.ceil(encoder_bits(network.layers[0]) / network.input.format.bits)
    inventory.memories |= {
        "weights": inventory.rom(len(program.weights), each * weight, clusters),
        "biases": inventory.rom(len(program.biases), each * bias, clusters),
        "descriptors": table_rom(inventory, program.descriptors),
        "encoder": inventory.rom(max(table, 1), network.input.format.bits),
        "membranes": inventory.ram(program.membrane_words, each * membrane, clusters),
        "values": inventory.ram(program.spike_words, program.pes),
        "lags": inventory.ram(program.lag_words, _LAG_BITS * program.pes),
        "inputs": inventory.ram(network.input.size, network.input.format.bits),
        "results": inventory.ram(network.output.size, network.output.format.bits),
        "queue": inventory.queue(program.pes + program.reader.weight_bits + 1),
    }
    words = len(program.weights) * clusters
    inventory.weight_bytes = words * VERILOG_BYTES_A_WORD + program.stored_bits / 4
    return inventory


def spiking_workload(program: SpikingProgram, inventory: Inventory, activity: Activity) -> Workload:
    network, steps = program.network, activity.steps
    dense = sum(done.dense_cycles for _, done in program.passes)
    ends = network.input.size + network.output.size
    fixed = (program.dense_cycles - ends) / program.steps - dense
    work = Workload(latency=ends + steps * fixed)
    for name in ("inputs", "encoder"):
        work.access(inventory, name, steps * network.layers[0].size)
    for index, done in program.passes:
        units = steps * done.taps.positions * done.taps.units
        scans = units * done.taps.each
        work.access(inventory, "values", scans)
        if done.kind != Kind.NEURONS:
            work.latency += steps * done.dense_cycles
            work.access(inventory, "lags", scans * (done.kind == Kind.POOL))
            continue
        rate = float(np.mean([activity.density[k] for k in network.layers[index].inputs]))
        spikes = (steps * done.dense_cycles - units) * rate
        # The scan runs ahead over silent words, and waits for busy ones.
        work.latency += max(scans, spikes + 2 * units)
        lanes = program.buffers[index].lanes
        awake = -(-lanes // CLUSTER_PES) / program.clusters
        work.switching["neuron_sum"] += (spikes + units) * lanes * program.total.width
        work.switching["membrane"] += units * lanes * program.membrane.width
        work.access(inventory, "weights", spikes * awake)
        work.access(inventory, "biases", units * awake)
        work.access(inventory, "membranes", 2 * units * awake)
    work.interval = work.latency
    work.switching["loop"] = work.latency * inventory.logic["loop"]
    return work
