"""Back-propagation through a plan: how much each value moves the winning margin."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats
from hwgen.golden.layers import window_taps
from hwgen.graph.evaluate import tap_counts
from hwgen.quantize.analysis.coding import to_groups
from hwgen.quantize.analysis.plan import PLANNED_AWAY, Loop, Plan
from hwgen.quantize.analysis.scale_constraints import joined_width
from hwgen.quantize.analysis.unroll import Exit, kept_rows, row_order
from hwgen.rules import Rules
from hwgen.window import Window


def gradients(
    plan: Plan, before: list[Floats], after: list[Floats], direction: Floats, to_input: bool = True
) -> tuple[list[Floats], list[Floats]]:
    """The gradient of ``direction · logits`` for each tensor of a trace, laid out like it."""
    by_after = [np.zeros(values.shape) for values in after]
    by_before, last, count = list(by_after), len(plan.steps), len(direction)
    by_after[last] += direction

    def back(tensor: int, part: Callable[[Floats], Floats]) -> Floats:
        """Passes on the gradient of that part of a tensor, and gives it before the activation."""
        step, gradient, y = plan.steps[tensor - 1], part(by_after[tensor]), part(before[tensor])
        if (node := step.activation) and not (tensor == last and plan.decides_before_activation):
            (gradient,) = GRADIENTS[node](node, gradient, part(after[tensor]), y)
        if to_input or any(step.node.inputs):
            inputs = (part(after[source]) for source in step.node.inputs)
            shares = GRADIENTS[step.node](step.node, gradient, y, *inputs)
            for source, share in zip(step.node.inputs, shares, strict=True):
                part(by_after[source])[...] += share.reshape(count, -1)
        return gradient

    def through_time(loop: Loop) -> None:
        def rows(values: Floats, chosen: int | slice) -> Floats:
            return values.reshape(count, loop.layer.rows, -1)[:, chosen]

        output = rows(by_after[loop.makers[0]], kept_rows(loop.layer))
        output += by_after[loop.exit].reshape(output.shape)
        for tensor in loop.body:
            by_before[tensor] = np.empty(before[tensor].shape)
        order = range(loop.layer.rows)[row_order(loop.layer)][::-1]
        for later, row in zip([None, *order], order, strict=False):
            this = partial(rows, chosen=row)
            for state, maker in zip(loop.states, loop.makers, strict=True):
                this(by_after[maker])[...] += 0 if later is None else rows(by_after[state], later)
            for tensor in reversed(loop.body):
                this(by_before[tensor])[...] = back(tensor, this)

    for tensor in reversed(plan.outer[1:]):
        if isinstance(plan.steps[tensor - 1].node, Exit):
            through_time(plan.loop_of(tensor))
        else:
            by_before[tensor] = back(tensor, lambda whole: whole)
    return by_before, by_after


def _linear(node: g.Linear, gradient: Floats, y: Floats, x: Floats) -> list[Floats]:
    def through(tap: tuple[int, int], part: Floats) -> Floats:
        kernel = to_groups(node.weights[tap], node.groups)
        grouped = part.reshape(-1, node.groups, kernel.shape[2]).transpose(1, 0, 2)
        return (grouped @ kernel.mT).transpose(1, 0, 2)

    window = node.window
    if window == Window.pointwise(window.positions, window.channels):
        return [through((0, 0), gradient).reshape(len(x), -1)]
    gradient = gradient.reshape(len(x), *window.output, -1)
    result = np.zeros((len(x), *window.input))
    for tap, written, read in window_taps(window):
        result[read] += through(tap, gradient[written]).reshape(result[read].shape)
    return [result]


def _pool(node: g.Pool | g.Pad, gradient: Floats, y: Floats, x: Floats) -> list[Floats]:
    window, count = node.window, len(x)
    shares = 1 if node.selects else tap_counts(window)[:, None]
    x, y = x.reshape(count, *window.input), y.reshape(count, *window.output, -1)
    gradient = (gradient.reshape(count, window.positions, -1) / shares).reshape(y.shape)
    result = np.zeros(x.shape)
    for _, written, read in window_taps(window):
        part = gradient[written]
        if node.selects:  # the first tap that holds the output's value takes the whole gradient
            part = part * (x[read] == y[written])
            gradient[written] -= part
        result[read] += part
    return [result]


def _concatenate(node: g.Concatenate, gradient: Floats, y: Floats, *xs: Floats) -> list[Floats]:
    rows = gradient.shape[1] // joined_width(node)
    edges = np.cumsum([x.shape[1] // rows for x in xs])[:-1]
    return np.split(gradient.reshape(len(y), rows, -1), edges, axis=2)


def _transpose(node: g.Transpose, gradient: Floats, y: Floats, x: Floats) -> list[Floats]:
    return [gradient.reshape(len(x), *node.shape).transpose(0, *np.argsort(node.axes) + 1)]


def _relu(node: g.Relu, gradient: Floats, y: Floats, x: Floats) -> list[Floats]:
    above = x > node.threshold
    slope = above if node.max_value is None else above & (x == y)
    return [gradient * (slope + node.negative_slope * ~above if node.negative_slope else slope)]


# A rule takes the node, its output's gradient, its output and its inputs, all flat, and gives each
# input's gradient. What a cell may hold must also work on a single row.
GRADIENTS = Rules[Callable[..., Sequence[Floats]]]("gradients", over=g.Node, but=PLANNED_AWAY)
GRADIENTS.update(
    {
        g.Linear: _linear,
        g.Pool: _pool,
        g.Pad: _pool,
        g.Relu: _relu,
        g.Sigmoid: lambda node, gradient, y, x: [gradient * (y * (1 - y))],
        g.Tanh: lambda node, gradient, y, x: [gradient * (1 - y * y)],
        g.Add: lambda node, gradient, y, *xs: [gradient] * len(xs),
        g.Multiply: lambda node, gradient, y, a, b: [gradient * b, gradient * a],
        g.Concatenate: _concatenate,
        g.Transpose: _transpose,
    }
)
