"""The steps of a plan, and the loops that a recurrent layer's steps form."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from hwgen import graph as g
from hwgen.arrays import Floats, Shape
from hwgen.quantize.analysis.scale_constraints import Constraint
from hwgen.quantize.analysis.unroll import Exit, State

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
        node = self.node
        return node.weights.size * node.window.positions if isinstance(node, g.Linear) else 0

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
