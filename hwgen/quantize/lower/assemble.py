"""Lowering: builds the Network for one choice of schemes and widths, layer by layer.

Each layer is fitted to the codes that the integer layers before it give, so errors don't add up.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from hwgen import golden
from hwgen import graph as g
from hwgen import network as n
from hwgen.arrays import Floats, Ints
from hwgen.errors import InputError
from hwgen.golden.network import port_codes
from hwgen.graph.evaluate import tap_counts
from hwgen.quantize.analysis.calibration import Calibration
from hwgen.quantize.analysis.coding import (
    Candidate,
    Choice,
    Coding,
    on_codes,
    power_of_two_above,
    repeat,
)
from hwgen.quantize.analysis.plan import PLANNED_AWAY, Step
from hwgen.quantize.analysis.scale_constraints import joined_width
from hwgen.quantize.analysis.unroll import Exit, State
from hwgen.quantize.lower.bounds import reachable_format, sum_bounds
from hwgen.quantize.lower.cells import close_loop
from hwgen.quantize.lower.codebooks import Codebooks
from hwgen.quantize.lower.linear import Problem, build_linear, solve_fitted, solve_gain, solve_kept
from hwgen.quantize.lower.ports import decision_rule, input_port, output_port
from hwgen.quantize.lower.requantisation import Requantisation, plan_requantisation, plan_state
from hwgen.quantize.rounding.gptq import measure
from hwgen.quantize.schemes import Log
from hwgen.rules import Rules

# An addend that is further below the other than this can't change a code.
_MAX_ALIGN = 30
_MAX_LIFT = 8
_ZERO = np.zeros(1)

# A rule takes the assembly, the step's tensor, its node and its inputs' codings. It gives the
# layer, the scale of its shifted sums, and the coding of its output.
Lowered = tuple[n.Layer, Floats, Coding]
LOWERING = Rules[Callable[..., Lowered]]("lowering", g.Node, but=(*PLANNED_AWAY, g.Relu, g.Curve))
Kind = TypeVar("Kind", bound=n.Layer)


def assemble(calibration: Calibration, choice: Choice) -> Candidate:
    return Assembly(calibration, choice).candidate


class Assembly:
    """``problems`` has each fitted Linear by tensor, so that other schemes can be tried on it."""

    def __init__(self, calibration: Calibration, choice: Choice) -> None:
        self.calibration, self.choice, self.plan = calibration, choice, calibration.plan
        self.port, coding = input_port(calibration, choice.bits[0], choice.equalisation)
        self.codings, self.sum_scales = [coding], [coding.scale]
        self.layers: dict[int, n.Layer] = {}
        # A state is read before it is made, so its makers are told their format.
        self.pinned: dict[int, Requantisation] = {}
        self.problems: dict[int, Problem] = {}
        logs = (scheme for scheme in choice.schemes.values() if isinstance(scheme, Log))
        self.books = next((Codebooks(log, self.plan.graph) for log in logs), None)
        # The fitted samples' codes, so that each layer is fitted to what it will really be given.
        self.codes: dict[int, Ints] = {}
        self.candidate = self._run()

    def _run(self) -> Candidate:
        steps, fit = self.plan.steps, self.calibration.fit
        if len(fit):
            self.codes[0] = port_codes(self.port, self.calibration.samples[fit])
        last_read = {t: index for index, step in enumerate(steps) for t in step.node.inputs}
        for loop in self.plan.loops:
            last_read[loop.source] = max(last_read[loop.source], loop.exit - 1)
        for index, step in enumerate(steps):
            if isinstance(step.node, State):
                self._add_state(index + 1, step.node.number)
            else:
                self._add_layer(index + 1, step)
            self.codes = {t: x for t, x in self.codes.items() if last_read.get(t, 0) > index}
        try:
            network = self._network()
        except ValueError as error:
            raise InputError(f"{error}. Use fewer --act-bits or narrower --weights.") from error
        return Candidate(self.choice, network, self.codings, self.sum_scales)

    def _add_layer(self, tensor: int, step: Step) -> None:
        sources = [self.codings[source] for source in step.node.inputs]
        layer, sum_scale, coding = LOWERING[step.node](self, tensor, step.node, *sources)
        if step.activation and not isinstance(layer, n.Arithmetic):
            raise TypeError(f"{step.node.tag} would lose its activation. Say that it `rearranges`")
        if isinstance(layer, n.Arithmetic) and tensor not in self.pinned:
            layer = replace(layer, format=reachable_format(layer, self._formats(step)))
        self.layers[tensor] = layer
        self.sum_scales.append(sum_scale)
        self.codings.append(replace(coding, format=layer.format))
        if count := len(self.calibration.fit):
            inputs = [self.codes[source] for source in layer.inputs]
            parts = self.plan.batches(np.arange(count))
            outputs = [golden.run_layer(layer, [x[part] for x in inputs]) for part in parts]
            self.codes[tensor] = np.concatenate(outputs)

    def _add_state(self, tensor: int, number: int) -> None:
        """The cell is fitted to the float network's states, rounded."""
        loop, steps = self.plan.loop_of(tensor), self.plan.steps
        maker = loop.makers[number]
        members = loop.sums.get(maker, (maker,))
        extents = [self.calibration.extents[member] for member in members]
        bits, sigmoid = self.choice.bits[maker], self.choice.sigmoid
        requant = plan_state(steps[maker - 1], extents, bits, sigmoid, maker in loop.sums)
        self.pinned |= dict.fromkeys(members, requant)
        coding = requant.finish(requant.wanted.scale, _ZERO)[1]
        self.sum_scales.append(coding.scale)
        self.codings.append(coding)
        codes = np.rint(self.calibration.targets[tensor] / coding.scale)
        self.codes[tensor] = np.clip(codes, coding.format.low, coding.format.high).astype(np.int64)

    def _network(self) -> n.Network:
        graph, coding = self.plan.graph, self.codings[-1]
        place = {tensor: index for index, tensor in enumerate(self.plan.outer)}
        output = output_port(graph, coding)
        threshold, decision_size = decision_rule(graph.task, output)
        return n.Network(
            input=self.port,
            output=output,
            layers=tuple(
                replace(layer, inputs=tuple(place[tensor] for tensor in layer.inputs))
                for layer in self.layers.values()
            ),
            softmax=graph.softmax,
            threshold=threshold,
            decision_size=decision_size,
        )

    def _formats(self, step: Step) -> list[n.Format]:
        return [self.codings[tensor].format for tensor in step.node.inputs]

    def plan_requant(self, tensor: int, period: int, signed_sums: bool = True) -> Requantisation:
        step, extent = self.plan.steps[tensor - 1], self.calibration.extents[tensor]
        bits, sigmoid = self.choice.bits[tensor], self.choice.sigmoid
        pinned = self.pinned.get(tensor)
        return pinned or plan_requantisation(step, extent, bits, sigmoid, period, signed_sums)

    def requantise(self, tensor: int, layer: n.Arithmetic, unit: Floats) -> Lowered:
        """Gives a layer without weights its shift. ``unit`` is the scale of its sums."""
        step = self.plan.steps[tensor - 1]
        if step.moves:
            source = self.codings[layer.inputs[0]]
            return layer, source.scale, source
        formats, bits = self._formats(step), self.choice.bits[tensor]
        requant = self.plan_requant(tensor, len(unit), any(format.signed for format in formats))
        shift = math.log2(power_of_two_above(requant.wanted.scale / unit).max())
        leaks = isinstance(step.activation, g.Relu) and step.activation.negative_slope
        if requant.curve and isinstance(layer, n.Add) and tensor not in self.plan.outer:
            # Shifted up to the curve's own input, it shares the circuit of the cell's gates.
            lift = int(min(max(-shift, 0), _MAX_LIFT))
            layer = replace(layer, align=tuple(align + lift for align in layer.align))
            unit, shift = unit / 2**lift, shift + lift
        elif requant.curve is None and not leaks and tensor not in self.pinned:
            # Sums that can't outgrow the format need no shift, whatever room was asked for.
            reach = max(int(np.abs(sums).max()) for sums in sum_bounds(layer, formats))
            shift = min(shift, reach.bit_length() + requant.wanted.format.signed - bits)
        shift = int(min(max(shift, 0), n.layers.MAX_SHIFT))
        scale = unit * 2.0**shift
        activation, coding = requant.finish(scale, _ZERO)
        layer = replace(layer, shift=np.array([shift]), activation=activation, format=coding.format)
        return layer, scale, coding


def layer_of(kind: type[Kind], node: g.Node, format: n.Format, /, **fields: Any) -> Kind:
    """A layer with the node's name, inputs and shape. An Arithmetic one has no shift yet."""
    if issubclass(kind, n.Arithmetic):
        fields["shift"] = np.zeros(1, np.int64)
    return kind(name=node.name, inputs=node.inputs, shape=node.shape, format=format, **fields)


@LOWERING(g.Linear)
def _linear(assembly: Assembly, tensor: int, node: g.Linear, x: Coding) -> Lowered:
    plan, calibration, choice = assembly.plan, assembly.calibration, assembly.choice
    step, channels, books = plan.steps[tensor - 1], len(node.bias), assembly.books
    free = step.constraint.allows(channels) and not step.constraint.locked
    requant = assembly.plan_requant(tensor, channels if free else 1)
    problem = Problem(node, x, requant, free, *on_codes(node, x.scale, x.offset))
    if step.gain_only:
        problem = replace(problem, book=books.gain(problem)) if books else problem
        return build_linear(problem, solve_gain(problem))
    if plan.keep_weights:
        problem = replace(problem, book=books.kept(problem)) if books else problem
        return build_linear(problem, solve_kept(problem, choice.schemes[tensor]))
    targets = calibration.targets[tensor].reshape(-1, node.window.positions, channels)
    codes = assembly.codes[node.inputs[0]]
    moments = measure(node, problem.weights, codes, targets - problem.bias)
    problem = replace(problem, moments=moments, fine_scales=choice.fine_scales)
    if books:
        cell = () if tensor in plan.outer else plan.loop_of(tensor).inside
        gates = (assembly.problems[gate].book for gate in cell if gate in assembly.problems)
        problem = replace(problem, book=books.fitted(problem, next(gates, None)))
    assembly.problems[tensor] = problem
    return build_linear(problem, solve_fitted(problem, choice.schemes[tensor]))


@LOWERING(g.Pool, g.Pad)
def _pool(assembly: Assembly, tensor: int, node: g.Pool | g.Pad, x: Coding) -> Lowered:
    kind, unit = "max" if isinstance(node, g.Pool) and node.selects else "sum", x.scale
    if not node.selects:  # an average is a sum at a finer scale
        counts = tap_counts(node.window)
        unit = unit if len(counts) == 1 else repeat(unit, node.window.channels)
        unit = np.outer(1 / counts, unit).ravel()
    layer = layer_of(n.Pool, node, x.format, window=node.window, kind=kind)
    return assembly.requantise(tensor, layer, unit)


@LOWERING(g.Add)
def _add(assembly: Assembly, tensor: int, node: g.Add, *xs: Coding) -> Lowered:
    unit = min((x.scale for x in xs), key=lambda scale: scale[0])
    gaps = [round(math.log2(x.scale[0] / unit[0])) for x in xs]
    layer = layer_of(n.Add, node, xs[0].format, align=tuple(min(gap, _MAX_ALIGN) for gap in gaps))
    if len(xs) == 1 and not assembly.plan.steps[tensor - 1].activation:
        return layer, unit, xs[0]
    return assembly.requantise(tensor, layer, unit * 2.0 ** max(max(gaps) - _MAX_ALIGN, 0))


@LOWERING(g.Multiply)
def _multiply(assembly: Assembly, tensor: int, node: g.Multiply, x: Coding, y: Coding) -> Lowered:
    if y.format.bits > x.format.bits:  # the folded engine spends a cycle on each bit of the second
        node = replace(node, inputs=node.inputs[::-1])
    layer = layer_of(n.Multiply, node, x.format)
    return assembly.requantise(tensor, layer, x.scale[:1] * y.scale[:1])


@LOWERING(g.Transpose)
def _transpose(assembly: Assembly, tensor: int, node: g.Transpose, x: Coding) -> Lowered:
    (source,) = assembly.plan.steps[tensor - 1].input_shapes
    node = replace(node, shape=tuple(source[axis] for axis in node.axes))
    return layer_of(n.Transpose, node, x.format, axes=node.axes), x.scale, x


@LOWERING(g.Concatenate)
def _concatenate(assembly: Assembly, tensor: int, node: g.Concatenate, *xs: Coding) -> Lowered:
    rows = math.prod(node.shape) // joined_width(node)
    parts = zip(xs, assembly.plan.steps[tensor - 1].input_shapes, strict=True)
    scale = np.concatenate([repeat(x.scale, math.prod(shape) // rows) for x, shape in parts])
    format = n.Format.holding(min(x.format.low for x in xs), max(x.format.high for x in xs))
    return layer_of(n.Concatenate, node, format, rows=rows), scale, Coding(scale, _ZERO, format)


@LOWERING(Exit)
def _exit(assembly: Assembly, tensor: int, node: Exit, *made: Coding) -> Lowered:
    loop = assembly.plan.loop_of(tensor)
    states = [assembly.codings[state] for state in loop.states]
    pairs = zip(made, states, strict=True)
    lifts = [round(math.log2(new.scale[0] / state.scale[0])) for new, state in pairs]
    body = [assembly.layers.pop(inner) for inner in loop.body]
    layer = close_loop(loop, body, lifts, [state.format for state in states])
    return layer, states[0].scale, states[0]
