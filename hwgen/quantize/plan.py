"""The graph regrouped into steps, one for each layer of the Network to be and of its cells."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats, Shape
from hwgen.quantize.demands import (
    Demand,
    find_demands,
    joined_width,
    needs_rescaling,
    tap_counts,
)
from hwgen.quantize.loops import Loop, find_loops
from hwgen.quantize.unroll import Exit, State, held_states, kept_rows, unroll
from hwgen.window import Window

Activation = g.Relu | g.Sigmoid | g.Tanh


@dataclass(frozen=True, eq=False, kw_only=True)
class Step:
    """An operation and the activation after it. ``node.inputs`` count the plan's tensors.

    ``demand`` binds the operation's own result. A ``gain_only`` step is a depthwise Linear that
    stands for an Affine or changes scales. A ``final`` step's codes reach the output unchanged.
    """

    node: g.Node
    input_shapes: tuple[Shape, ...]
    demand: Demand
    activation: Activation | None = None
    gain_only: bool = False
    final: bool = False

    @property
    def size(self) -> int:
        return math.prod(self.node.shape)

    @property
    def weighted(self) -> bool:
        """Whether the user's weight scheme applies."""
        return isinstance(self.node, g.Linear) and not self.gain_only

    @property
    def curve(self) -> str | None:
        """The name of its activation, if that is a sigmoid or tanh."""
        names: dict[type, str] = {g.Sigmoid: "sigmoid", g.Tanh: "tanh"}
        return names.get(type(self.activation))

    @property
    def moves(self) -> bool:
        """Whether it only picks or moves codes."""
        picks = isinstance(self.node, g.Pool) and self.node.kind == "max"
        copies = isinstance(self.node, g.Pad | g.Concatenate | g.Transpose | State | Exit)
        return self.activation is None and (picks or copies)

    @property
    def products(self) -> int:
        node = self.node
        return node.weights.size * node.window.positions if isinstance(node, g.Linear) else 0

    def operate(self, inputs: Sequence[Floats]) -> Floats:
        """The values before the activation. Batches are flat."""
        if isinstance(self.node, g.Add):
            return sum(inputs[1:], inputs[0])
        if isinstance(self.node, Exit):
            layer = self.node.layer
            rows = inputs[0].reshape(len(inputs[0]), layer.rows, -1)
            return rows[:, kept_rows(layer)].reshape(-1, self.size)
        shaped = [x.reshape(-1, *shape) for x, shape in zip(inputs, self.input_shapes, strict=True)]
        return g.run_node(self.node, shaped).reshape(-1, self.size)

    def activate(self, values: Floats) -> Floats:
        if self.activation is None:
            return values
        node = replace(self.activation, shape=(values.size,))
        return g.run_node(node, [values.reshape(1, -1)]).reshape(values.shape)


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """Tensor 0 is ``gain * input + offset``, and tensor ``i + 1`` is the output of step ``i``."""

    graph: g.Graph
    gain: Floats
    offset: Floats
    input_demand: Demand
    steps: tuple[Step, ...]
    keep_weights: bool

    @cached_property
    def loops(self) -> tuple[Loop, ...]:
        return find_loops(self.steps)

    @cached_property
    def outer(self) -> tuple[int, ...]:
        """The Network's own tensors in order: those outside every cell."""
        inside = {tensor for loop in self.loops for tensor in loop.inside}
        return tuple(tensor for tensor in range(len(self.steps) + 1) if tensor not in inside)

    def loop_of(self, tensor: int) -> Loop:
        """The loop that a tensor lies inside, or is the exit of."""
        return next(loop for loop in self.loops if tensor <= loop.exit)

    @property
    def values(self) -> int:
        """How many numbers one inference makes."""
        return math.prod(self.graph.input_shape) + sum(step.size for step in self.steps)

    @property
    def decides_before_activation(self) -> bool:
        """Whether distances between classes show best before the last activation flattens them."""
        last = self.steps[-1]
        hard_sigmoid = self.graph.probability and last.activation is not None
        return hard_sigmoid or last.curve is not None

    def trace(self, x: Floats) -> tuple[list[Floats], list[Floats]]:
        """Every tensor of a batch, flat: before its activation, and after."""
        first = (x.reshape(-1, len(self.gain)) * self.gain + self.offset).reshape(len(x), -1)
        before, after = [first], [first]
        held: list[Floats] = []
        for step in self.steps:
            inputs = [after[tensor] for tensor in step.node.inputs]
            if isinstance(step.node, State):
                held = held or held_states(step.node.layer, inputs[0])
            before.append(held.pop(0) if held else step.operate(inputs))
            after.append(step.activate(before[-1]))
        return before, after


def make_plan(graph: g.Graph, *, keep_weights: bool) -> Plan:
    whole, graph = graph, unroll(graph)
    demands = find_demands(graph, keep_weights=keep_weights)
    readers = Counter(tensor for node in graph.nodes for tensor in node.inputs)
    channels = graph.input_shape[-1]
    gain, offset, input_demand = np.ones(channels), np.zeros(channels), demands[0]
    steps: list[Step] = []
    # For each graph tensor: its tensor in the plan, and whether one node alone reads that.
    place, private = [0], [readers[0] == 1]
    # For each max pool that is its input's only reader: that input.
    pooled: dict[int, int] = {}

    for index, node in enumerate(graph.nodes):
        demand, source = demands[index + 1], node.inputs[0]
        shapes = tuple(graph.shapes[tensor] for tensor in node.inputs)
        node = replace(node, inputs=tuple(place[tensor] for tensor in node.inputs))
        tensor, alone = node.inputs[0], private[source]
        if isinstance(node, g.Affine) and source == 0 and alone:
            gain, offset, input_demand = node.gain, node.offset, demand
        elif isinstance(node, Activation) and alone and tensor and _can_fuse(steps[tensor - 1]):
            # A ReLU commutes with a max pool, and spares the layer before it the negative codes.
            early = pooled.get(tensor) if _is_plain(node) else None
            if early and _can_fuse(steps[early - 1]):
                steps[early - 1] = _fuse(steps[early - 1], node, steps[early - 1].demand)
            else:
                steps[tensor - 1] = _fuse(steps[tensor - 1], node, demand)
        elif not isinstance(node, g.Reshape):
            steps += _lower(node, shapes, demand, demands[source], len(steps) + 1)
            if isinstance(node, g.Pool) and node.kind == "max" and alone:
                pooled[len(steps)] = tensor
            tensor, alone = len(steps), True
        place.append(tensor)
        private.append(alone and readers[index + 1] == 1)

    if not steps or place[-1] != len(steps):
        copy = g.Add(name="output", inputs=(place[-1],), shape=graph.output_shape)
        steps.append(Step(node=copy, input_shapes=(copy.shape,), demand=demands[-1]))
    return Plan(
        graph=whole,
        gain=gain,
        offset=offset,
        input_demand=input_demand,
        steps=_mark_final(steps),
        keep_weights=keep_weights,
    )


def _can_fuse(step: Step) -> bool:
    moves = isinstance(step.node, g.Concatenate | g.Transpose | State | Exit)
    return step.activation is None and not moves


def _is_plain(activation: Activation) -> bool:
    return isinstance(activation, g.Relu) and not (
        activation.negative_slope or activation.threshold or activation.max_value is not None
    )


def _fuse(step: Step, activation: Activation, demand: Demand) -> Step:
    # A plain ReLU is saturation at code 0, and so may sit on an offset if it never goes lower.
    allowed = replace(step.demand, offset=_is_plain(activation) and demand.offset)
    return replace(step, activation=activation, demand=allowed)


def _lower(
    node: g.Node, shapes: tuple[Shape, ...], demand: Demand, source: Demand, tensor: int
) -> list[Step]:
    """The steps of one node. The first of them writes ``tensor``."""
    if isinstance(node, Activation):
        copy = g.Add(name=node.name, inputs=node.inputs, shape=node.shape)
        return [Step(node=copy, input_shapes=shapes, demand=source, activation=node)]
    if isinstance(node, g.Affine):
        return [_gain_step(node, node.gain, node.offset, demand)]
    step = Step(node=node, input_shapes=shapes, demand=demand)
    if not needs_rescaling(node, demand):
        return [step]
    if isinstance(node, g.Pool):
        width = len(tap_counts(node.window)) * node.window.channels
    else:
        assert isinstance(node, g.Concatenate)
        width = joined_width(node)
    rescale = g.Node(name=f"{node.name} (rescale)", inputs=(tensor,), shape=node.shape)
    return [
        replace(step, demand=Demand(width)),
        _gain_step(rescale, np.ones(width), np.zeros(width), demand),
    ]


def _gain_step(node: g.Node, gain: Floats, offset: Floats, demand: Demand) -> Step:
    linear = g.Linear(
        name=node.name,
        inputs=node.inputs,
        shape=node.shape,
        window=Window.pointwise(math.prod(node.shape) // len(gain), len(gain)),
        weights=gain.reshape(1, 1, 1, -1),
        bias=offset,
        groups=len(gain),
    )
    return Step(node=linear, input_shapes=(node.shape,), demand=demand, gain_only=True)


def _mark_final(steps: list[Step]) -> tuple[Step, ...]:
    final = {len(steps)}
    for tensor, step in reversed(list(enumerate(steps, 1))):
        if tensor in final and step.moves and not isinstance(step.node, Exit):
            final.update(step.node.inputs)
    return tuple(replace(step, final=tensor in final) for tensor, step in enumerate(steps, 1))
