"""The parallel engine's cells, from a datapath that only counts."""

import math
from functools import partial

from amaranth import Signal

from hwgen.arrays import Ints
from hwgen.network import Arithmetic, Layer, Linear, Network, Pool
from hwgen.rtl.adders.mapped.cells import count_luts, map_cells
from hwgen.rtl.adders.mapped.matrix import MappedMatrix
from hwgen.rtl.adders.mapped.pipeline import Schedule
from hwgen.rtl.adders.mapped.words import Plan
from hwgen.rtl.adders.matrix import ConstantMatrix
from hwgen.rtl.blocks.argmax import decide_all
from hwgen.rtl.datapath import Datapath, Wire
from hwgen.rtl.digits import digit_counts
from hwgen.rtl.engines.parallel.layers import MakeMatrix, build_layer
from hwgen.rtl.options import EngineOptions
from hwgen.rtl.sizing.inventory import Inventory
from hwgen.rtl.sizing.tally import Tally, any_code

# Laying out more terms than this would take over a second, so they are only counted.
_MOST_LAID_OUT = 2_500
# Adders for each term once sub-sums are shared, and the bits by which a sum outgrows its input.
_ADDERS_A_TERM = 0.6
_GROWTH_BITS = 2
_CURVE_BITS = 100
_VERILOG_BYTES_A_PRIMITIVE = 300
# A kernel's module is written once for each padding and timing that it meets.
_KERNEL_VARIANTS = 6


class _CountedMatrix(MappedMatrix):
    """Planned with one try, and not built. ``added_bits`` grows by the bits that it adds."""

    def __init__(
        self, inventory: Inventory, added_bits: list[int], matrix: Ints, offsets: Ints
    ) -> None:
        super().__init__(
            matrix, offsets, target=inventory.options.target, primitives=True, effort=0
        )
        self._inventory, self._added_bits = inventory, added_bits
        self._costs: dict[tuple[int, int], tuple[float, int]] = {}

    def _place(
        self, path: Datapath, plan: Plan, timing: Schedule, wires: list[Wire], outputs: list[Signal]
    ) -> None:
        key = id(plan), timing.stages
        if key not in self._costs:
            netlist = map_cells(plan, timing, primitives=True)
            luts = count_luts(netlist, self._inventory.options.family.cells)
            self._costs[key] = luts, sum(map(len, netlist.registers.values()))
        self._inventory.mapped_luts += self._costs[key][0]
        self._inventory.flip_flops += self._costs[key][1]
        places = (place for chain in plan.graph.chains for place in chain.places)
        self._added_bits.append(sum(max(len(place) - 1, 0) for place in places))


def parallel_inventory(network: Network, options: EngineOptions) -> Inventory:
    inventory = Inventory(options, flip_flops=network.input.size * network.input.format.bits)
    inventory.logic["parallel_control"] = 1
    inventory.logic["port"] = network.output.size * network.output.format.bits
    if sum(map(_terms, network.layers)) <= _MOST_LAID_OUT:
        _lay_out(network, options, inventory)
    else:
        _extrapolate(network, options, inventory)
    written = sum(
        bits * min(_KERNEL_VARIANTS / layer.window.positions, 1)
        for layer, bits in zip(network.layers, inventory.layer_bits, strict=True)
        if isinstance(layer, Linear)
    )
    share = written / max(sum(inventory.layer_bits), 1)
    inventory.weight_bytes = _VERILOG_BYTES_A_PRIMITIVE * inventory.mapped_luts * share
    return inventory


def _lay_out(network: Network, options: EngineOptions, inventory: Inventory) -> None:
    path = Tally(inventory)
    tensors = [[any_code(network.input.format) for _ in range(network.input.size)]]
    added_bits: list[int] = []
    counted: MakeMatrix = partial(_CountedMatrix, inventory, added_bits)
    make_matrix = ConstantMatrix if options.portable else counted
    for layer in network.layers:
        before = sum(inventory.logic.values()) + sum(added_bits)
        tensors.append(build_layer(path, layer, [tensors[k] for k in layer.inputs], make_matrix))
        inventory.layer_bits.append(sum(inventory.logic.values()) + sum(added_bits) - before)
    decided = decide_all(path, tensors[-1], network)
    results = path.with_time_for([*tensors[-1], *decided], 2 * path.delays.lut)
    inventory.stages = max(wire.stage for wire in results)


def _extrapolate(network: Network, options: EngineOptions, inventory: Inventory) -> None:
    path, logic, delay = Tally(inventory), inventory.logic, 0.0
    for layer in network.layers:
        before, terms, added_bits = sum(logic.values()), _terms(layer), 0.0
        if isinstance(layer, Arithmetic):
            adders = terms * (_ADDERS_A_TERM if isinstance(layer, Linear) else 1)
            bits = network.formats[layer.inputs[0]].bits
            if isinstance(layer, Linear) and not options.portable:
                inventory.mapped_luts += terms * bits * options.family.carry_chain.term_bit_luts
                added_bits = adders * (bits + _GROWTH_BITS)
            else:
                logic["adder"] += adders * (bits + _GROWTH_BITS)
                logic["adder_tail"] += adders * _GROWTH_BITS
            logic["select"] += layer.size * layer.format.bits
            logic["curve"] += layer.size * _CURVE_BITS * (layer.activation is not None)
            inventory.flip_flops += layer.size * layer.format.bits
            levels = math.log2(terms / layer.size + 1) + 1 + 4 * (layer.activation is not None)
            delay += levels * path.delays.add(16)
        inventory.layer_bits.append(sum(logic.values()) - before + added_bits)
    inventory.stages = math.ceil(delay / max(path.budget, path.delays.add(16)))


def _terms(layer: Layer) -> int:
    if isinstance(layer, Linear):
        return layer.window.positions * int(digit_counts(layer.weights).sum()) + layer.size
    return layer.size * (layer.window.taps if isinstance(layer, Pool) else 1)
