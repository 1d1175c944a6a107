"""Tied widths: the tensors that mixed-precision allocation must widen together."""

import math
from dataclasses import dataclass

import numpy as np

from hwgen import graph as g
from hwgen.quantize.analysis.calibration import Calibration
from hwgen.quantize.analysis.plan import Plan
from hwgen.quantize.analysis.unroll import Exit, State

# Rounding errors add up in a running sum, and changes under half a code are lost for good.
LEAST_SUM_BITS = 12


@dataclass(frozen=True)
class Tie:
    """``slack`` has each tensor, and the bits by which it stays below the others."""

    slack: dict[int, int]
    least: int = 0

    def bits(self, width: int, narrowest: int) -> dict[int, int]:
        width = max(width, self.least)
        return {t: max(width - slack, narrowest) for t, slack in self.slack.items()}


def find_ties(calibration: Calibration) -> list[Tie]:
    """Every tensor that rounds, but for the output, is in one of them."""
    plan = calibration.plan
    rounding = [0, *(t for t, s in enumerate(plan.steps, 1) if not s.moves and not s.final)]
    inside = {tensor for loop in plan.loops for tensor in loop.inside}
    sums = [set(group) for loop in plan.loops for group in loop.sums.values()]
    tied = list(sums)
    # Each form of a curve is a circuit of its own.
    for kind in g.Curve.kinds().values():
        tied.append({tensor for tensor in inside if type(plan.steps[tensor - 1].curve) is kind})
    rigid = set().union(*tied)
    slack: dict[int, int] = {}
    # Beside a much coarser input, the weights of a fine one would all round to nearly zero.
    for tensor, step in enumerate(plan.steps, 1):
        if isinstance(step.node, g.Concatenate) and (roots := roots_of(plan, tensor)) & inside:
            tied.append(roots)
            for source, spare in zip(step.node.inputs, _spare(calibration, tensor), strict=True):
                for root in roots_of(plan, source) - rigid:
                    slack[root] = min(slack.get(root, spare), spare)
    groups = [{tensor} for tensor in rounding]
    for members in tied:
        if joined := [group for group in groups if group & members]:
            groups = [group for group in groups if not group & members] + [set().union(*joined)]
    return [
        Tie(
            {tensor: slack.get(tensor, 0) for tensor in sorted(group)},
            LEAST_SUM_BITS if any(group & members for members in sums) else 0,
        )
        for group in sorted(groups, key=min)
    ]


def _spare(calibration: Calibration, tensor: int) -> list[int]:
    """The bits that each part of a concatenation can lose before its rounding matters most."""
    plan = calibration.plan
    widths = [shape[-1] for shape in plan.steps[tensor - 1].input_shapes]
    kernels = [node.weights[0, 0] for node in plan.weighted.values() if node.inputs == (tensor,)]
    if tensor in plan.outer or not kernels:
        return [0] * len(widths)
    low, _, high = calibration.extents[tensor].by_channel(sum(widths))
    edges = np.cumsum(widths)[:-1]
    peaks, rows = np.split(np.maximum(-low, high), edges), np.split(np.hstack(kernels), edges)
    swings = [float(x.max() * np.sqrt(np.mean(w**2))) for x, w in zip(peaks, rows, strict=True)]
    return [int(math.log2(max(swings) / swing)) if swing else 0 for swing in swings]


def roots_of(plan: Plan, tensor: int) -> set[int]:
    """The tensors whose rounding made this one's codes."""
    if tensor == 0 or not plan.steps[tensor - 1].moves:
        return {tensor}
    node = plan.steps[tensor - 1].node
    sources = node.inputs[:1] if isinstance(node, Exit) else node.inputs
    if isinstance(node, State):
        sources = (plan.loop_of(tensor).makers[node.number],)
    return set().union(*(roots_of(plan, source) for source in sources))
