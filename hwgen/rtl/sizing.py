"""Quick estimates of an engine's size and speed, made without generating it."""

from hwgen.network import Arithmetic, Linear, Network, Pool
from hwgen.rtl.datapath import shape_of
from hwgen.rtl.digits import digit_counts
from hwgen.rtl.folded.codes import ShiftCodes
from hwgen.rtl.folded.engine import FILL_CYCLES
from hwgen.rtl.folded.program import Program
from hwgen.rtl.options import EngineOptions
from hwgen.rtl.spiking.program import SpikingProgram

_LUTS_A_TERM_BIT = 0.85
_LUTS_A_CURVE = 200
_FOLDED_CONTROL_LUTS = 700
_LUTS_AN_ACCUMULATOR_BIT = 4
_SPIKING_CONTROL_LUTS = 900
_LUTS_A_MEMBRANE_BIT = 9


def parallel_luts(network: Network) -> int:
    total = 0.0
    for layer in network.layers:
        if not isinstance(layer, Arithmetic):
            continue
        if isinstance(layer, Linear):
            terms = layer.window.positions * int(digit_counts(layer.weights).sum())
        else:
            terms = layer.size * (layer.window.taps if isinstance(layer, Pool) else 1)
        total += _LUTS_A_TERM_BIT * terms * network.formats[layer.inputs[0]].bits
        total += layer.size * (layer.format.bits + (_LUTS_A_CURVE if layer.activation else 0))
    return round(total)


def array_luts(network: Network, options: EngineOptions) -> int:
    """Of the folded or the spiking engine."""
    if options.engine == "spiking":
        tables = SpikingProgram(network, options.pes or 1)
        return int(_SPIKING_CONTROL_LUTS + tables.pes * _LUTS_A_MEMBRANE_BIT * tables.total.width)
    program = make_program(network, options)
    each = _LUTS_AN_ACCUMULATOR_BIT * shape_of(*program.sum_bounds).width
    if options.multipliers == "logic":
        each += 2 * program.activation.width * program.codes.bits
    curves = sum(curve is not None for curve in program.curves)
    return int(_FOLDED_CONTROL_LUTS + _LUTS_A_CURVE * curves + program.pes * each)


def array_cycles(network: Network, options: EngineOptions) -> int:
    """An inference without a zero or a silent input, on the folded or the spiking engine."""
    if options.engine == "spiking":
        return SpikingProgram(network, options.pes or 1).dense_cycles
    return make_program(network, options).cycles(FILL_CYCLES)


def make_program(network: Network, options: EngineOptions) -> Program:
    return Program(network, options.pes or 1, multiply=options.multipliers != "none")


def constant_bits(network: Network) -> int:
    """The bits that it takes to write down the weights and biases which the wires embody."""
    total = 0
    for layer in network.layers:
        if isinstance(layer, Linear):
            codes = ShiftCodes.fitting([layer.weights])
            total += layer.weights.size * codes.terms(layer.weights) * codes.bits
            total += layer.channels * shape_of(int(layer.bias.min()), int(layer.bias.max())).width
    return total
