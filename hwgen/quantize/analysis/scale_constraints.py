"""Scale constraints: what each tensor's readers allow its scale to be, propagated backwards.

Hardware only shifts. A real scale costs nothing where a later Linear can take it into its weights;
everywhere else it must be one number, or a power of two.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from hwgen import graph as g
from hwgen.graph.evaluate import tap_counts
from hwgen.quantize.analysis.unroll import Exit, State
from hwgen.rules import Rules


@dataclass(frozen=True)
class Constraint:
    """Scales and offsets along the flat tensor must repeat every ``period`` values.

    ``locked`` asks for one power of two as the scale. With ``offset``, code 0 need not mean zero.
    """

    period: int
    locked: bool = False
    offset: bool = False

    def __and__(self, other: "Constraint") -> "Constraint":
        period = math.gcd(self.period, other.period)
        return Constraint(period, self.locked or other.locked, self.offset and other.offset)

    def allows(self, period: int) -> bool:
        """Whether scales may differ within that many values."""
        return period == 1 if self.locked else self.period % period == 0


LOCKED = Constraint(1, locked=True)
_ANYTHING = Constraint(0, offset=True)

# A rule takes the node, the constraint on its output and an input's size. It gives the constraint
# on that input, and the period of a rescaling that must follow the node, or 0.
Scaling = tuple[Constraint, int]
SCALING = Rules[Callable[..., Scaling]]("scale constraints", over=g.Node, but=(g.Recurrent,))


def find_constraints(graph: g.Graph, *, keep_weights: bool) -> tuple[list[Constraint], list[int]]:
    """Each tensor's constraint, and each node's rescaling.

    With ``keep_weights``, a Linear takes in powers of two alone.
    """
    # Codes that are compared with each other, or with one threshold, share a scale.
    period = 1 if graph.task.decides else graph.output_shape[-1]
    constraints = [_ANYTHING] * len(graph.nodes) + [Constraint(period, keep_weights, offset=True)]
    rescalings = [0] * len(graph.nodes)
    for index, node in reversed(list(enumerate(graph.nodes))):
        for tensor in node.inputs:
            size = math.prod(graph.shapes[tensor])
            own, rescalings[index] = SCALING[node](node, constraints[index + 1], size)
            constraints[tensor] &= replace(own, locked=True) if keep_weights else own
    return constraints, rescalings


def joined_width(node: g.Concatenate) -> int:
    return math.prod(node.shape[node.axis :])


def _linear(node: g.Linear, output: Constraint, size: int) -> Scaling:
    return Constraint(node.window.channels, offset=not node.window.padded), 0


def _pool(node: g.Pool, output: Constraint, size: int) -> Scaling:
    own = Constraint(node.window.channels)
    if node.kind == "average":
        counts = tap_counts(node.window)
        odd = output.locked and int(counts[0]).bit_count() > 1
        if odd if len(counts) == 1 else not output.allows(math.prod(node.shape)):
            return own, len(counts) * node.window.channels
    return output & own, 0


def _relu(node: g.Relu, output: Constraint, size: int) -> Scaling:
    homogeneous = node.max_value is None and not node.threshold
    return replace(output, offset=False) if homogeneous else LOCKED, 0


def _transpose(node: g.Transpose, output: Constraint, size: int) -> Scaling:
    return output & Constraint(node.shape[-1] if node.axes[-1] == len(node.axes) - 1 else 1), 0


def _concatenate(node: g.Concatenate, output: Constraint, size: int) -> Scaling:
    if output.allows(joined_width(node)):
        return Constraint(size // math.prod(node.shape[: node.axis])), 0
    return LOCKED, joined_width(node)  # between powers of two, one term a weight is exact


SCALING.update(
    {
        g.Linear: _linear,
        g.Affine: lambda node, output, _: (Constraint(len(node.gain), offset=True), 0),
        g.Pool: _pool,
        g.Pad: lambda node, output, _: (output & Constraint(node.window.channels), 0),
        g.Relu: _relu,
        g.Transpose: _transpose,
        g.Concatenate: _concatenate,
        g.Reshape: lambda node, output, _: (output, 0),
        State: lambda node, output, _: (_ANYTHING, 0),
        **dict.fromkeys((g.Add, g.Multiply, g.Sigmoid, g.Tanh, Exit), lambda *_: (LOCKED, 0)),
    }
)
