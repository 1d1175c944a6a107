"""One choice of schemes and widths, built into a Network layer by layer."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hwgen import golden
from hwgen import graph as g
from hwgen import network as n
from hwgen.arrays import Floats, Ints
from hwgen.errors import InputError
from hwgen.quantize.books import Books
from hwgen.quantize.calibration import Calibration
from hwgen.quantize.coding import Coding, power_of_two_above, repeat
from hwgen.quantize.demands import joined_width, tap_counts
from hwgen.quantize.linear import Problem, build_linear, pose, solve_fitted, solve_gain, solve_kept
from hwgen.quantize.loops import Loop, close_loop
from hwgen.quantize.moments import measure
from hwgen.quantize.narrowing import Narrowing, plan_narrowing, plan_state
from hwgen.quantize.output import decision_rule, output_port
from hwgen.quantize.plan import Step
from hwgen.quantize.port import encode, input_port
from hwgen.quantize.ranges import reachable_format, sum_bounds
from hwgen.quantize.samples import batches
from hwgen.quantize.schemes import Log, Scheme
from hwgen.quantize.unroll import Exit, State

# An addend that is further below the other than this can't change a code.
_MAX_ALIGN = 30
_MAX_LIFT = 8
_ZERO = np.zeros(1)


@dataclass(frozen=True)
class Choice:
    """By tensor: the scheme of each weighted step, and the width of each one that rounds.

    ``careful`` searches the channels' scales finely. ``stretch`` has, for each input channel, a
    number whose product with some power of two is to be its scale.
    """

    schemes: dict[int, Scheme]
    bits: dict[int, int]
    sigmoid: str
    careful: bool = False
    stretch: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Candidate:
    """By the plan's tensors: what codes mean, and the scale of the shifted sums that made them."""

    choice: Choice
    network: n.Network
    codings: list[Coding]
    sum_scales: list[Floats]
    problems: dict[int, Problem]


def assemble(calibration: Calibration, choice: Choice) -> Candidate:
    return _Assembly(calibration, choice).run()


class _Assembly:
    def __init__(self, calibration: Calibration, choice: Choice) -> None:
        self.calibration, self.choice, self.plan = calibration, choice, calibration.plan
        self.port, coding = input_port(calibration, choice.bits[0], choice.stretch)
        self.codings, self.sum_scales = [coding], [coding.scale]
        self.layers: dict[int, n.Layer] = {}
        # A state is read before it is made, so its makers are told their format.
        self.pinned: dict[int, Narrowing] = {}
        self.problems: dict[int, Problem] = {}
        logs = (scheme for scheme in choice.schemes.values() if isinstance(scheme, Log))
        self.books = next((Books(log, self.plan.graph) for log in logs), None)
        # The fitted samples' codes, so that each layer is fitted to what it will really be given.
        self.codes: dict[int, Ints] = {}

    def run(self) -> Candidate:
        steps, fit = self.plan.steps, self.calibration.split.fit
        if len(fit):
            self.codes[0] = encode(self.port, self.calibration.samples[fit])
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
        return Candidate(self.choice, network, self.codings, self.sum_scales, self.problems)

    def _add_layer(self, tensor: int, step: Step) -> None:
        layer, sum_scale, coding = self._layer(tensor, step)
        if isinstance(layer, n.Arithmetic) and tensor not in self.pinned:
            layer = replace(layer, format=reachable_format(layer, self._formats(step)))
        self.layers[tensor] = layer
        self.sum_scales.append(sum_scale)
        self.codings.append(replace(coding, format=layer.format))
        if count := len(self.calibration.split.fit):
            inputs = [self.codes[source] for source in layer.inputs]
            parts = batches(self.plan, np.arange(count))
            outputs = [golden.run_layer(layer, [x[part] for x in inputs]) for part in parts]
            self.codes[tensor] = np.concatenate(outputs)

    def _add_state(self, tensor: int, number: int) -> None:
        """The cell is fitted to the float network's states, rounded."""
        loop, steps = self.plan.loop_of(tensor), self.plan.steps
        maker = loop.makers[number]
        members = loop.sums.get(maker, (maker,))
        narrowing = plan_state(
            steps[maker - 1],
            [self.calibration.extents[member] for member in members],
            self.choice.bits[maker],
            self.choice.sigmoid,
            running_sum=maker in loop.sums,
        )
        self.pinned |= dict.fromkeys(members, narrowing)
        coding = narrowing.finish(narrowing.wanted.scale, _ZERO)[1]
        self.sum_scales.append(coding.scale)
        self.codings.append(coding)
        codes = np.rint(self.calibration.targets[tensor] / coding.scale)
        self.codes[tensor] = np.clip(codes, coding.format.low, coding.format.high).astype(np.int64)

    def _close(self, loop: Loop) -> tuple[n.Layer, Floats, Coding]:
        states = [self.codings[state] for state in loop.states]
        lifts = [
            round(math.log2(self.codings[maker].scale[0] / state.scale[0]))
            for maker, state in zip(loop.makers, states, strict=True)
        ]
        body = [self.layers.pop(tensor) for tensor in loop.body]
        layer = close_loop(loop, body, lifts, [state.format for state in states])
        return layer, states[0].scale, states[0]

    def _network(self) -> n.Network:
        graph, coding = self.plan.graph, self.codings[-1]
        place = {tensor: index for index, tensor in enumerate(self.plan.outer)}
        output = output_port(graph, coding)
        return n.Network(
            input=self.port,
            output=output,
            layers=tuple(
                replace(layer, inputs=tuple(place[tensor] for tensor in layer.inputs))
                for layer in self.layers.values()
            ),
            softmax=graph.softmax,
            **decision_rule(graph.task, output),
        )

    def _formats(self, step: Step) -> list[n.Format]:
        return [self.codings[tensor].format for tensor in step.node.inputs]

    def _layer(self, tensor: int, step: Step) -> tuple[n.Layer, Floats, Coding]:
        node, sources = step.node, [self.codings[t] for t in step.node.inputs]
        first = sources[0]
        common: dict[str, Any] = {"name": node.name, "inputs": node.inputs, "shape": node.shape}
        unshifted = {**common, "format": first.format, "shift": np.zeros(1, np.int64)}
        layer: n.Arithmetic
        match node:
            case g.Linear():
                return self._linear(tensor, step, node)
            case Exit():
                return self._close(self.plan.loop_of(tensor))
            case g.Multiply():
                # The folded engine spends a cycle on each bit of the second factor.
                by_width = sorted(node.inputs, key=lambda t: -self.codings[t].format.bits)
                layer = replace(n.Multiply(**unshifted), inputs=tuple(by_width))
                unit = first.scale[:1] * sources[1].scale[:1]
            case g.Transpose():
                common["shape"] = tuple(step.input_shapes[0][axis] for axis in node.axes)
                moved = n.Transpose(**common, format=first.format, axes=node.axes)
                return moved, first.scale, first
            case g.Concatenate():
                rows = step.size // joined_width(node)
                joined = _join(sources, [math.prod(shape) // rows for shape in step.input_shapes])
                return (
                    n.Concatenate(**common, format=joined.format, rows=rows),
                    joined.scale,
                    joined,
                )
            case g.Pool(kind="average"):
                counts, unit = tap_counts(node.window), first.scale
                unit = unit if len(counts) == 1 else repeat(unit, node.window.channels)
                unit = np.outer(1 / counts, unit).ravel()
                layer = n.Pool(**unshifted, window=node.window, kind="sum")
            case g.Pool():
                layer, unit = n.Pool(**unshifted, window=node.window, kind="max"), first.scale
            case g.Pad():
                layer, unit = n.Pool(**unshifted, window=node.window, kind="sum"), first.scale
            case _:
                unit = min((source.scale for source in sources), key=lambda scale: scale[0])
                gaps = [round(math.log2(source.scale[0] / unit[0])) for source in sources]
                unit = unit * 2.0 ** max(max(gaps) - _MAX_ALIGN, 0)
                layer = n.Add(**unshifted, align=tuple(min(gap, _MAX_ALIGN) for gap in gaps))
        if step.moves or (isinstance(node, g.Add) and len(sources) == 1 and not step.activation):
            return layer, first.scale, first
        return self._narrow(tensor, step, layer, unit)

    def _narrow(
        self, tensor: int, step: Step, layer: n.Arithmetic, unit: Floats
    ) -> tuple[n.Layer, Floats, Coding]:
        """Gives a layer without weights its shift. ``unit`` is the scale of its sums."""
        formats, bits = self._formats(step), self.choice.bits[tensor]
        narrowing = self.pinned.get(tensor) or plan_narrowing(
            step,
            self.calibration.extents[tensor],
            bits,
            self.choice.sigmoid,
            period=len(unit),
            signed_sums=any(format.signed for format in formats),
        )
        shift = math.log2(power_of_two_above(narrowing.wanted.scale / unit).max())
        leaks = isinstance(step.activation, g.Relu) and step.activation.negative_slope
        if narrowing.curve and isinstance(layer, n.Add) and tensor not in self.plan.outer:
            # Shifted up to the curve's own input, it shares the circuit of the cell's gates.
            lift = int(min(max(-shift, 0), _MAX_LIFT))
            layer = replace(layer, align=tuple(align + lift for align in layer.align))
            unit, shift = unit / 2**lift, shift + lift
        elif narrowing.curve is None and not leaks and tensor not in self.pinned:
            # Sums that can't outgrow the format need no shift, whatever room was asked for.
            reach = max(int(np.abs(sums).max()) for sums in sum_bounds(layer, formats))
            shift = min(shift, reach.bit_length() + narrowing.wanted.format.signed - bits)
        shift = int(min(max(shift, 0), n.layers.MAX_SHIFT))
        scale = unit * 2.0**shift
        activation, coding = narrowing.finish(scale, _ZERO)
        layer = replace(layer, shift=np.array([shift]), activation=activation, format=coding.format)
        return layer, scale, coding

    def _linear(self, tensor: int, step: Step, node: g.Linear) -> tuple[n.Layer, Floats, Coding]:
        channels = len(node.bias)
        free = step.demand.allows(channels) and not step.demand.locked
        narrowing = self.pinned.get(tensor) or plan_narrowing(
            step,
            self.calibration.extents[tensor],
            self.choice.bits[tensor],
            self.choice.sigmoid,
            period=channels if free else 1,
        )
        problem = pose(node, self.codings[node.inputs[0]], narrowing, free=free)
        books = self.books
        if step.gain_only:
            problem = replace(problem, book=books.gain(problem)) if books else problem
            return build_linear(problem, solve_gain(problem))
        if self.plan.keep_weights:
            problem = replace(problem, book=books.kept(problem)) if books else problem
            return build_linear(problem, solve_kept(problem, self.choice.schemes[tensor]))
        targets = self.calibration.targets[tensor].reshape(-1, node.window.positions, channels)
        moments = measure(node, problem.weights, self.codes[node.inputs[0]], targets - problem.bias)
        problem = replace(problem, moments=moments, careful=self.choice.careful)
        if books:
            cell = () if tensor in self.plan.outer else self.plan.loop_of(tensor).inside
            gates = (self.problems[gate].book for gate in cell if gate in self.problems)
            problem = replace(problem, book=books.fitted(problem, next(gates, None)))
        self.problems[tensor] = problem
        return build_linear(problem, solve_fitted(problem, self.choice.schemes[tensor]))


def _join(parts: list[Coding], widths: list[int]) -> Coding:
    scale = np.concatenate([repeat(part.scale, w) for part, w in zip(parts, widths, strict=True)])
    low, high = min(part.format.low for part in parts), max(part.format.high for part in parts)
    return Coding(scale, _ZERO, n.Format.holding(low, high))
