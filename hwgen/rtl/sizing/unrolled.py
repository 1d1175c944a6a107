"""The parts of the parallel engine."""

import math

from hwgen.network import Arithmetic, Layer, Linear, Network, Pool
from hwgen.rtl.blocks.argmax import decide
from hwgen.rtl.digits import digit_counts
from hwgen.rtl.options import EngineOptions
from hwgen.rtl.parallel.layers import build_layer
from hwgen.rtl.sizing.inventory import Inventory
from hwgen.rtl.sizing.tally import Tally, any_code

# Laying out more terms than this would take over a second, so they are only counted.
_MOST_LAID_OUT = 2_500
# Adders for each term once sub-sums are shared, and the bits by which a sum outgrows its input.
_ADDERS_A_TERM = 0.6
_GROWTH_BITS = 2
_CURVE_BITS = 100


def parallel_inventory(network: Network, options: EngineOptions) -> Inventory:
    inventory = Inventory(flip_flops=network.input.size * network.input.format.bits)
    inventory.logic["parallel_control"] = 1
    inventory.logic["port"] = network.output.size * network.output.format.bits
    if sum(map(_terms, network.layers)) <= _MOST_LAID_OUT:
        _lay_out(network, options, inventory)
    else:
        _extrapolate(network, options, inventory)
    return inventory


def _lay_out(network: Network, options: EngineOptions, inventory: Inventory) -> None:
    path = Tally(inventory, options)
    tensors = [[any_code(network.input.format) for _ in range(network.input.size)]]
    for layer in network.layers:
        before = sum(inventory.logic.values())
        tensors.append(build_layer(path, layer, [tensors[k] for k in layer.inputs]))
        inventory.layer_bits.append(sum(inventory.logic.values()) - before)
    winner = decide(path, tensors[-1], network.threshold)
    results = path.with_time_for([*tensors[-1], winner], 2 * path.delays.lut)
    inventory.stages = max(wire.stage for wire in results)


def _extrapolate(network: Network, options: EngineOptions, inventory: Inventory) -> None:
    path, logic, delay = Tally(inventory, options), inventory.logic, 0.0
    for layer in network.layers:
        before, terms = sum(logic.values()), _terms(layer)
        if isinstance(layer, Arithmetic):
            adders = terms * (_ADDERS_A_TERM if isinstance(layer, Linear) else 1)
            logic["adder"] += adders * (network.formats[layer.inputs[0]].bits + _GROWTH_BITS)
            logic["adder_tail"] += adders * _GROWTH_BITS
            logic["select"] += layer.size * layer.format.bits
            logic["curve"] += layer.size * _CURVE_BITS * (layer.activation is not None)
            inventory.flip_flops += layer.size * layer.format.bits
            levels = math.log2(terms / layer.size + 1) + 1 + 4 * (layer.activation is not None)
            delay += levels * path.delays.add(16)
        inventory.layer_bits.append(sum(logic.values()) - before)
    inventory.stages = math.ceil(delay / max(path.budget, path.delays.add(16)))


def _terms(layer: Layer) -> int:
    if isinstance(layer, Linear):
        return layer.window.positions * int(digit_counts(layer.weights).sum()) + layer.size
    return layer.size * (layer.window.taps if isinstance(layer, Pool) else 1)
