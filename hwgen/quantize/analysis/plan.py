"""Operator fusion: the graph regrouped into steps, one for each layer of the Network to be."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats, Ints, Shape
from hwgen.quantize.analysis.coding import repeat
from hwgen.quantize.analysis.samples import affordable
from hwgen.quantize.analysis.scale_constraints import Constraint, find_constraints
from hwgen.quantize.analysis.unroll import Exit, State, held_states, unroll
from hwgen.window import Window

_VALUES_A_BATCH = 1 << 20

Activation = g.Relu | g.Curve
# The operations that no step holds.
PLANNED_AWAY = (g.Affine, g.Reshape, g.Recurrent)


@dataclass(frozen=True, eq=False, kw_only=True)
class Step:
    """An operation and the activation after it. ``node.inputs`` count the plan's tensors.

    ``constraint`` is on the operation's own result. A ``gain_only`` step is a depthwise Linear
    that stands for an Affine or changes scales. A ``final`` step's codes are the output's.
    """

    node: g.Node
    input_shapes: tuple[Shape, ...]
    constraint: Constraint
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
    def curve(self) -> g.Curve | None:
        return self.activation if isinstance(self.activation, g.Curve) else None

    @property
    def moves(self) -> bool:
        """Whether it only picks or moves codes."""
        return self.activation is None and self.node.selects

    @property
    def products(self) -> int:
        return self.node.products if isinstance(self.node, g.Linear) else 0

    def operate(self, inputs: Sequence[Floats]) -> Floats:
        """The values before the activation. Batches are flat."""
        if not self.node.elementwise:
            shapes = zip(inputs, self.input_shapes, strict=True)
            inputs = [x.reshape(-1, *shape) for x, shape in shapes]
        return g.EVALUATION[self.node](self.node, *inputs).reshape(-1, self.size)

    def activate(self, values: Floats) -> Floats:
        if (node := self.activation) is None:
            return values
        return g.EVALUATION[node](node, values.reshape(1, -1)).reshape(values.shape)


@dataclass(frozen=True, eq=False)
class Loop:
    """Numbers are the plan's tensors. ``inside`` starts with the states, and the exit follows it.

    ``makers`` has each state's new value. A state that is a running sum shares one format with its
    addends, so that it is added exactly. ``sums`` lists the members of each such group.
    """

    layer: g.Recurrent
    source: int
    inside: range
    makers: tuple[int, ...]
    sums: dict[int, tuple[int, ...]]

    @property
    def exit(self) -> int:
        return self.inside.stop

    @property
    def states(self) -> range:
        return self.inside[: len(self.makers)]

    @property
    def body(self) -> range:
        return self.inside[len(self.makers) :]

    def in_cell(self, tensor: int) -> int:
        """The cell's own number for a tensor."""
        return 0 if tensor == self.source else 1 + self.inside.index(tensor)


def find_loops(steps: Sequence[Step]) -> tuple[Loop, ...]:
    loops, first = [], 0
    for tensor, step in enumerate(steps, 1):
        node = step.node
        if isinstance(node, State) and node.number == 0:
            first = tensor
        elif isinstance(node, Exit):
            inside, source = range(first, tensor), steps[first - 1].node.inputs[0]
            sums = {k: group for k in node.inputs if (group := _running_sum(steps, k, inside))}
            loops.append(Loop(node.layer, source, inside, node.inputs, sums))
    return tuple(loops)


def _running_sum(steps: Sequence[Step], maker: int, inside: range) -> tuple[int, ...]:
    step = steps[maker - 1]
    if not isinstance(step.node, g.Add) or step.activation:
        return ()
    plain = (t for t in step.node.inputs if t in inside and not steps[t - 1].activation)
    return (*(t for t in dict.fromkeys(plain) if isinstance(steps[t - 1].node, g.Multiply)), maker)


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """Tensor 0 is ``gain * input + offset``, and tensor ``i + 1`` is the output of step ``i``."""

    graph: g.Graph
    gain: Floats
    offset: Floats
    input_constraint: Constraint
    steps: tuple[Step, ...]
    keep_weights: bool

    @cached_property
    def loops(self) -> tuple[Loop, ...]:
        return find_loops(self.steps)

    @cached_property
    def linears(self) -> dict[int, g.Linear]:
        """By tensor, in order."""
        return {t: s.node for t, s in enumerate(self.steps, 1) if isinstance(s.node, g.Linear)}

    @cached_property
    def weighted(self) -> dict[int, g.Linear]:
        return {t: node for t, node in self.linears.items() if self.steps[t - 1].weighted}

    @cached_property
    def outer(self) -> tuple[int, ...]:
        """The Network's own tensors in order: those outside every cell."""
        inside = {tensor for loop in self.loops for tensor in loop.inside}
        return tuple(tensor for tensor in range(len(self.steps) + 1) if tensor not in inside)

    def loop_of(self, tensor: int) -> Loop:
        """The loop that a tensor lies inside, or is the exit of."""
        return next(loop for loop in self.loops if tensor <= loop.exit)

    @cached_property
    def values(self) -> int:
        """How many numbers one inference makes."""
        return math.prod(self.graph.input_shape) + sum(step.size for step in self.steps)

    @property
    def decides_before_activation(self) -> bool:
        """Whether distances between classes show best before the last activation flattens them."""
        last = self.steps[-1]
        hard_sigmoid = self.graph.probability and last.activation is not None
        return hard_sigmoid or last.curve is not None

    def batches(self, indices: Ints) -> list[Ints]:
        # A cell's time goes with the number of batches, since each of its steps is so small.
        size = affordable(self.values, _VALUES_A_BATCH * (4 if self.loops else 1), 1, 4096)
        return np.split(indices, range(size, len(indices), size))

    def logits(self, before: list[Floats], after: list[Floats]) -> Floats:
        """The tensor of a trace in which errors are measured."""
        return (before if self.decides_before_activation else after)[-1]

    def trace(self, x: Floats) -> tuple[list[Floats], list[Floats]]:
        """Every tensor of a batch, flat: before its activation, and after."""
        x = x.reshape(len(x), -1)
        first = x * repeat(self.gain, x.shape[1]) + repeat(self.offset, x.shape[1])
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
    constraints, rescalings = find_constraints(graph, keep_weights=keep_weights)
    readers = Counter(tensor for node in graph.nodes for tensor in node.inputs)
    channels = graph.input_shape[-1]
    gain, offset, input_constraint = np.ones(channels), np.zeros(channels), constraints[0]
    steps: list[Step] = []
    # For each graph tensor: its tensor in the plan, and whether one node alone reads that.
    place, private = [0], [readers[0] == 1]
    # For each max pool that is its input's only reader: that input.
    pooled: dict[int, int] = {}

    for index, node in enumerate(graph.nodes):
        constraint, source = constraints[index + 1], node.inputs[0]
        shapes = tuple(graph.shapes[tensor] for tensor in node.inputs)
        node = replace(node, inputs=tuple(place[tensor] for tensor in node.inputs))
        tensor, alone = node.inputs[0], private[source]
        if isinstance(node, g.Affine) and source == 0 and alone:
            gain, offset, input_constraint = node.gain, node.offset, constraint
        elif isinstance(node, Activation) and alone and tensor and _can_fuse(steps[tensor - 1]):
            # A ReLU commutes with a max pool, and spares the layer before it the negative codes.
            early = pooled.get(tensor) if isinstance(node, g.Relu) and node.plain else None
            if early and _can_fuse(steps[early - 1]):
                steps[early - 1] = _fuse(steps[early - 1], node, steps[early - 1].constraint)
            else:
                steps[tensor - 1] = _fuse(steps[tensor - 1], node, constraint)
        elif not isinstance(node, g.Reshape):
            steps.append(_step(node, shapes, constraint, constraints[source]))
            if period := rescalings[index]:
                steps[-1] = replace(steps[-1], constraint=Constraint(period))
                rescale = replace(node, name=f"{node.name} (rescale)", inputs=(len(steps),))
                steps.append(_gain_step(rescale, np.ones(period), np.zeros(period), constraint))
            if isinstance(node, g.Pool) and node.kind == "max" and alone:
                pooled[len(steps)] = tensor
            tensor, alone = len(steps), True
        place.append(tensor)
        private.append(alone and readers[index + 1] == 1)

    if not steps or place[-1] != len(steps):
        copy = g.Add(name="output", inputs=(place[-1],), shape=graph.output_shape)
        steps.append(Step(node=copy, input_shapes=(copy.shape,), constraint=constraints[-1]))
    return Plan(
        graph=whole,
        gain=gain,
        offset=offset,
        input_constraint=input_constraint,
        steps=_mark_final(steps),
        keep_weights=keep_weights,
    )


def _can_fuse(step: Step) -> bool:
    return step.activation is None and not step.node.rearranges


def _fuse(step: Step, activation: Activation, constraint: Constraint) -> Step:
    # A plain ReLU is saturation at code 0, and so may sit on an offset if it never goes lower.
    offset = isinstance(activation, g.Relu) and activation.plain and constraint.offset
    return replace(step, activation=activation, constraint=replace(step.constraint, offset=offset))


def _step(node: g.Node, shapes: tuple[Shape, ...], own: Constraint, source: Constraint) -> Step:
    """A lone activation is fused with a copy, and an Affine becomes a Linear."""
    if isinstance(node, Activation):
        copy = g.Add(name=node.name, inputs=node.inputs, shape=node.shape)
        return Step(node=copy, input_shapes=shapes, constraint=source, activation=node)
    if isinstance(node, g.Affine):
        return _gain_step(node, node.gain, node.offset, own)
    return Step(node=node, input_shapes=shapes, constraint=own)


def _gain_step(node: g.Node, gain: Floats, offset: Floats, constraint: Constraint) -> Step:
    linear = g.Linear(
        name=node.name,
        inputs=node.inputs,
        shape=node.shape,
        window=Window.pointwise(math.prod(node.shape) // len(gain), len(gain)),
        weights=gain.reshape(1, 1, 1, -1),
        bias=offset,
        groups=len(gain),
    )
    return Step(node=linear, input_shapes=(node.shape,), constraint=constraint, gain_only=True)


def _mark_final(steps: list[Step]) -> tuple[Step, ...]:
    final = {len(steps)}
    for tensor, step in reversed(list(enumerate(steps, 1))):
        if tensor in final and step.moves and not isinstance(step.node, Exit):
            final.update(step.node.inputs)
    return tuple(replace(step, final=tensor in final) for tensor, step in enumerate(steps, 1))
