"""What terms and widths cost in hardware, in adders or in the cycles of one PE.

Options don't decide which engine is priced, so that every engine gets the same Network. A network
that is small enough to unroll pays for each signed digit. Any other is folded, and a layer there
pays for its weight of most digits.
"""

import math

import numpy as np

from hwgen import graph as g
from hwgen import network as n
from hwgen.quantize.analysis.plan import Plan
from hwgen.quantize.schemes import Scheme, Shift, signed_digits

# The bits of a sum beyond its input's, and a typical weight's terms, for pricing one more bit.
GROWTH_BITS = 6
TYPICAL_TERMS = 2
_MOST_UNROLLED_PRODUCTS = 600
_PES = 16
# The share of inputs that a ReLU leaves, and so the folded engine can't skip.
_RELU_DENSITY = 0.6
# Beside a cycle of a PE, what it costs that the PE also switches.
_ENERGY_SHARE = 0.25
# The folded engine's logic that no width changes, in bits of its datapath.
_FIXED_BITS = 16


def is_unrolled(plan: Plan) -> bool:
    wired = not plan.loops and all(s.node.additive or s.node.selects for s in plan.steps)
    return wired and sum(s.products for s in plan.steps) <= _MOST_UNROLLED_PRODUCTS


def scheme_cost(plan: Plan, tensor: int, scheme: Scheme) -> float:
    """Of a weighted step, before its weights are known."""
    if not isinstance(scheme, Shift):
        return _layer_cost(plan, tensor, TYPICAL_TERMS, TYPICAL_TERMS)
    # On a finer grid, more weights use all their terms.
    return _layer_cost(plan, tensor, scheme.terms, scheme.terms * (0.7 + scheme.exponent / 20))


def datapath_factor(plan: Plan, bits: int, weight_bits: int) -> float:
    """Every PE is as wide as the widest activation and the largest weight together."""
    return 1.0 if is_unrolled(plan) else bits + weight_bits + _FIXED_BITS


def network_cost(plan: Plan, network: n.Network) -> float:
    """Of a finished network without cells."""
    total, top = 0.0, 1
    for tensor, layer in enumerate(network.layers, 1):
        if isinstance(layer, n.Linear):
            digits = signed_digits(layer.weights)
            cost = _layer_cost(plan, tensor, int(digits.max()), float(digits.mean()))
            width = network.formats[layer.inputs[0]].bits + GROWTH_BITS
            total += cost * (width if is_unrolled(plan) else 1)
            top = max(top, int(np.abs(layer.weights).max()))
    bits = max(format.bits for format in network.formats[:-1])
    return total * datapath_factor(plan, bits, top.bit_length())


def _layer_cost(plan: Plan, tensor: int, most_terms: float, mean_terms: float) -> float:
    node, adders = plan.linears[tensor], plan.steps[tensor - 1].products * mean_terms
    if is_unrolled(plan):
        return adders
    window, turns = node.window, math.ceil(len(node.bias) / node.groups / _PES)
    taps = window.positions * window.taps * window.channels * turns
    # A tap takes a cycle to read, even if it is zero.
    cycles = taps * max(_density(plan, node.inputs[0]) * most_terms, 1)
    return _PES * cycles + _ENERGY_SHARE * adders


def _density(plan: Plan, tensor: int) -> float:
    rectified = tensor and isinstance(plan.steps[tensor - 1].activation, g.Relu)
    return _RELU_DENSITY if rectified else 1.0
