"""The cycles of a mean inference, and what switches in them."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from hwgen.commands.explore.activity import Activity
from hwgen.network import Network, Recurrent
from hwgen.rtl import EngineOptions
from hwgen.rtl.datapath import shape_of
from hwgen.rtl.digits import digit_counts
from hwgen.rtl.engines.folded.engine import FILL_CYCLES
from hwgen.rtl.engines.folded.pacing import overlap_pays
from hwgen.rtl.engines.folded.product import SETUP_CYCLES
from hwgen.rtl.engines.spiking.passes import Kind
from hwgen.rtl.engines.spiking.program import CLUSTER_PES, SpikingProgram
from hwgen.rtl.generator import port_stream
from hwgen.rtl.sizing import make_program
from hwgen.rtl.sizing.inventory import Inventory

# Stages between the last sum of a pass and its stored code.
_NARROWING_CYCLES = 2


@dataclass
class Workload:
    """``switching`` counts bits at work, by kind, and ``block_reads`` enabled block RAM ports."""

    latency: float = 0
    interval: float = 0
    switching: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    block_reads: float = 0

    def access(self, inventory: Inventory, name: str, times: float) -> None:
        memory = inventory.memories[name]
        self.block_reads += times * memory.blocks
        self.switching["memory_lut"] += times * memory.luts


def count_work(
    network: Network, options: EngineOptions, inventory: Inventory, activity: Activity
) -> Workload:
    if options.engine == "parallel":
        return _parallel(network, options, inventory, activity)
    count = _spiking if options.engine == "spiking" else _folded
    work = count(network, options, inventory, activity)
    work.interval = work.latency
    work.switching["loop"] = work.latency * inventory.logic["loop"]
    return work


def _parallel(
    network: Network, options: EngineOptions, inventory: Inventory, activity: Activity
) -> Workload:
    beats = [port_stream(port, options).beats for port in (network.input, network.output)]
    work = Workload(latency=sum(beats) + inventory.stages, interval=max(beats))
    for layer, bits in zip(network.layers, inventory.layer_bits, strict=True):
        # A sum's bit flips if any of several does, so it saturates long before its inputs.
        flips = max(activity.flips[tensor] for tensor in layer.inputs)
        work.switching["unrolled"] += bits * (1 - max(1 - 2 * flips, 0) ** 2) / 2
    return work


def _folded(
    network: Network, options: EngineOptions, inventory: Inventory, activity: Activity
) -> Workload:
    program = make_program(network, options)
    width = shape_of(*program.sum_bounds).width
    work = Workload(latency=network.input.size + network.output.size)
    overlaps = overlap_pays(program, FILL_CYCLES, options.target, options.clock_mhz)
    for step, rounds in zip(program.steps, program.rounds, strict=True):
        taps, outputs, layer = step.work.taps, step.work.outputs, network.layers[step.layer]
        density = max(activity.density[tensor] for tensor in layer.inputs)
        if isinstance(layer, Recurrent):  # its states are hardly ever zero
            density = max(density, activity.density[step.layer + 1])
        units = rounds * taps.positions * taps.units
        hidden = overlaps and step is not program.steps[-1]
        # Even then, a pass may have to wait for the first sums of the one before.
        work.latency += rounds * (0 if hidden else outputs + _NARROWING_CYCLES)
        work.latency += rounds * (FILL_CYCLES // 2 if hidden else FILL_CYCLES)
        if step.work.product:
            work.latency += units * (step.terms + SETUP_CYCLES)
            work.switching["accumulator"] += units * step.terms * width / 2
            work.switching["narrowing"] += units * inventory.logic["narrowing"]
            work.access(inventory, "values", 3 * units)
            continue
        issued = 1 if step.work.maximum else taps.each * density * step.terms
        work.latency += units * max(taps.each, issued + density, outputs)
        filled = float(digit_counts(step.work.weights).mean()) / step.terms
        lanes = 1 if step.work.diagonal else outputs
        work.switching["accumulator"] += units * issued * lanes * filled * width
        work.switching["shifter"] += units * issued * inventory.logic["shifter"]
        work.switching["narrowing"] += units * outputs * inventory.logic["narrowing"]
        work.access(inventory, "weights", units * issued)
        work.access(inventory, "values", units * (taps.each + outputs))
        work.access(inventory, "settings", units * outputs)
    return work


def _spiking(
    network: Network, options: EngineOptions, inventory: Inventory, activity: Activity
) -> Workload:
    program, steps = SpikingProgram(network, options.pes or 1), activity.steps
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
    return work
