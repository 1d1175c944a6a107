"""A network from k-bit training. Its integers are read off, and nothing is fitted or searched.

A Keras file of standard layers holds the rounded weights and each ReLU's cap, but can't round the
activations. The scheme's name says how training did that.
"""

from dataclasses import replace

import numpy as np

from hwgen import golden
from hwgen import graph as g
from hwgen import network as n
from hwgen.arrays import Floats
from hwgen.quantize.analysis.coding import Candidate, Choice, Coding
from hwgen.quantize.analysis.plan import Plan
from hwgen.quantize.lower.curves import OUTPUT_FRACTION, IntegerCurve, coarsen, curve_of_width
from hwgen.quantize.lower.ports import output_port
from hwgen.quantize.rounding.exact import exact_units
from hwgen.quantize.schemes.kbit import KBit

_ZERO = np.zeros(1)


def run_trained(graph: g.Graph, scheme: KBit, x: Floats) -> Floats:
    """The scores as k-bit training computes them, at any width."""
    tensors = [np.asarray(x, np.float64)]
    for node in graph.nodes:
        values = g.run_node(node, [tensors[tensor] for tensor in node.inputs])
        if isinstance(node, g.Affine) and node.inputs == (0,):
            values = scheme.round_input(values)
        tensors.append(scheme.activate(values) if isinstance(node, g.Relu) else values)
    return tensors[-1].reshape(len(x), -1)


def read_trained(plan: Plan, scheme: KBit, sigmoid: str) -> Candidate | None:
    """None unless the plan is a chain that was trained with this scheme."""
    if not _has_trained_form(plan, scheme):
        return None
    port = n.Port(
        shape=plan.graph.input_shape,
        format=scheme.input,
        scale=scheme.input_step / plan.gain,
        zero_point=np.rint(plan.offset / scheme.input_step).astype(np.int64),
    )
    curve = curve_of_width("sigmoid", OUTPUT_FRACTION + 1, sigmoid)
    codings, layers = [Coding(np.array([scheme.input_step]), _ZERO, scheme.input)], []
    for tensor, node in plan.linears.items():
        layer = _integer_layer(node, scheme, float(codings[-1].scale[0]))
        if layer is None:
            return None
        hidden = tensor < len(plan.steps)
        layers.append(layer if hidden else _with_sigmoid(layer, scheme, curve))
        scale = scheme.step if hidden else 2.0**-curve.output_fraction
        codings.append(Coding(np.array([scale]), _ZERO, layers[-1].format))
    output, half = output_port(plan.graph, codings[-1]), 1 << (curve.output_fraction - 1)
    network = n.Network(input=port, output=output, layers=tuple(layers), threshold=half)
    bits = {tensor: coding.format.bits for tensor, coding in enumerate(codings)}
    choice = Choice(dict.fromkeys(range(1, len(codings)), scheme), bits, sigmoid)
    return Candidate(choice, network, codings, [coding.scale for coding in codings])


def _has_trained_form(plan: Plan, scheme: KBit) -> bool:
    *hidden, last = plan.steps
    chain = all(s.weighted and s.node.inputs == (t,) for t, s in enumerate(plan.steps))
    capped = all(
        isinstance(relu := step.activation, g.Relu)
        and (relu.max_value, relu.negative_slope, relu.threshold) == (scheme.cap, 0, 0)
        for step in hidden
    )
    zero_point = plan.offset / scheme.input_step
    scaled = plan.gain.all() and np.allclose(zero_point, np.rint(zero_point), rtol=0, atol=1e-3)
    decides = plan.graph.probability and plan.graph.task.decides and type(last.curve) is g.Sigmoid
    return bool(hidden and chain and capped and scaled and decides)


def _integer_layer(node: g.Linear, scheme: KBit, input_step: float) -> n.Linear | None:
    values = np.append(node.weights, [*node.bias / input_step, scheme.step / input_step])
    unit = exact_units(values[np.newaxis]).item()
    whole = node.weights / unit
    shift = round(np.log2(scheme.step / (unit * input_step)))
    if shift > n.layers.MAX_SHIFT or not np.array_equal(scheme.nearest(whole), whole):
        return None
    return n.Linear(
        name=node.name,
        inputs=node.inputs,
        shape=node.shape,
        format=scheme.activation,
        shift=np.array([shift]),
        window=node.window,
        weights=whole.astype(np.int64),
        bias=(node.bias / (unit * input_step)).astype(np.int64),
        groups=node.groups,
        scheme=str(scheme),
        meaning=n.Meaning(
            input_scale=np.full(node.window.channels, input_step),
            input_offset=np.zeros(node.window.channels),
            sum_scale=np.full(len(node.bias), unit * input_step),
            sum_offset=np.zeros(len(node.bias)),
        ),
    )


def _with_sigmoid(layer: n.Linear, scheme: KBit, curve: IntegerCurve) -> n.Linear:
    """The output reaches one half just if the exact logit reaches 0."""
    surplus = int(layer.shift[0]) + scheme.activation.bits - curve.input_fraction
    lost, half = max(-surplus, 0), 1 << (curve.output_fraction - 1)
    while golden.piecewise(np.array([-1]), coarsen(curve.piecewise, lost))[0] >= half:
        lost += 1
    shift, meaning = surplus + lost, layer.meaning
    assert meaning is not None
    return replace(
        layer,
        format=curve.format,
        shift=np.array([shift]),
        activation=coarsen(curve.piecewise, lost),
        # Rounding to nearest would lift a logit just below 0 to 0.
        bias=layer.bias - (1 << shift >> 1),
        meaning=replace(meaning, sum_offset=meaning.sum_scale * (1 << shift >> 1)),
    )
