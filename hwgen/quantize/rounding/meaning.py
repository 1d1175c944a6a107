"""Real weights and biases in the integers of a layer that is already built."""

from hwgen import graph as g
from hwgen import network as n
from hwgen.arrays import Floats
from hwgen.errors import InputError
from hwgen.quantize.analysis.layout import from_groups, on_codes, per_input


def meaning_of(layer: n.Linear) -> n.Meaning:
    if layer.meaning is None:
        raise InputError("The design is from before weights could be refitted. Build it again.")
    return layer.meaning


def weight_steps(layer: n.Linear) -> Floats:
    """The real value of the integer 1, for each weight."""
    meaning = meaning_of(layer)
    steps = meaning.sum_scale.reshape(layer.groups, 1, -1) / per_input(layer, meaning.input_scale)
    return from_groups(steps, layer.weights.shape)


def bias_in_sums(layer: n.Linear, node: g.Linear) -> Floats:
    """The layer's bias, not yet rounded, if it is to compute what ``node`` does."""
    meaning = meaning_of(layer)
    bias = on_codes(node, meaning.input_scale, meaning.input_offset)[1]
    return (bias - meaning.sum_offset) / meaning.sum_scale
