"""The variance that each possible scheme and width of each layer would add to the margin."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hwgen import golden
from hwgen import graph as g
from hwgen.arrays import Floats
from hwgen.network import Arithmetic
from hwgen.quantize.assemble import Candidate
from hwgen.quantize.coding import headroom, repeat
from hwgen.quantize.curves import Curve, curve_of_width
from hwgen.quantize.gradients import gradients
from hwgen.quantize.judge import Judge
from hwgen.quantize.linear import Problem, per_input, solve_fitted
from hwgen.quantize.moments import from_groups
from hwgen.quantize.samples import affordable, batches
from hwgen.quantize.schemes import Scheme

_VALUES_TO_PROBE = 12_000_000


@dataclass(frozen=True, eq=False)
class Noise:
    """By tensor, with an entry for each scheme or width that was asked about."""

    of_schemes: dict[int, Floats]
    of_widths: dict[int, Floats]


def measure_noise(
    judge: Judge, reference: Candidate, schemes: Sequence[Scheme], widths: Sequence[int]
) -> Noise:
    """To first order, an error's effect is its product with the margin's gradient.

    That takes one pass back through the network, however many layers and options there are.
    """
    calibration = judge.calibration
    plan = calibration.plan
    probes = calibration.split.judge[: affordable(plan, _VALUES_TO_PROBE, 48, 2048)]
    errors = {
        tensor: [_weight_error(problem, scheme) for scheme in schemes]
        for tensor, problem in reference.problems.items()
    }
    sites = [t for t in reference.choice.bits if t == 0 or not plan.steps[t - 1].final]
    noise = Noise(
        {tensor: np.zeros(len(schemes)) for tensor in errors},
        {tensor: np.zeros(len(widths)) for tensor in sites},
    )
    for batch in batches(plan, probes):
        before, after = plan.trace(calibration.samples[batch])
        by_before, by_after = gradients(plan, before, after, judge.direction(batch))
        for tensor, nodes in errors.items():
            for index, node in enumerate(nodes):
                error = g.run_node(node, [after[node.inputs[0]]]).reshape(len(batch), -1)
                noise.of_schemes[tensor][index] += _power(error, by_before[tensor]) / len(probes)
        for tensor in sites:
            step = plan.steps[tensor - 1] if tensor else None
            if step and isinstance(step.activation, g.Sigmoid | g.Tanh):
                kind = type(step.activation).__name__.lower()
                curves = [curve_of_width(kind, bits, reference.choice.sigmoid) for bits in widths]
                misses = [_apply(curve, before[tensor]) - after[tensor] for curve in curves]
                powers = np.array([_power(miss, by_after[tensor]) for miss in misses])
            else:
                powers = _rounding_powers(reference, tensor, by_before[tensor], widths)
            noise.of_widths[tensor] += powers / len(probes)
    return noise


def _power(error: Floats, gradient: Floats) -> float:
    return float((np.einsum("ij,ij->i", error, gradient) ** 2).sum())


def _weight_error(problem: Problem, scheme: Scheme) -> g.Linear:
    """A node that gives what rounding to this scheme adds to the layer's output."""
    node, moments, source = problem.node, problem.moments, problem.source
    assert moments is not None
    solution = solve_fitted(problem, scheme)
    aimed = problem.weights + moments.correction * (problem.weights != 0)
    error = (solution.whole * solution.units - aimed) / per_input(node, source.scale)
    mean = moments.mean * per_input(node, source.scale) + per_input(node, source.offset)
    weights = from_groups(error, node.weights.shape)
    return replace(node, weights=weights, bias=-(error * mean).sum(axis=1).ravel())


def _apply(curve: Curve, values: Floats) -> Floats:
    reach = curve.piecewise.input
    codes = np.clip(np.rint(values * 2.0**curve.input_fraction), reach.low, reach.high)
    return golden.piecewise(codes.astype(np.int64), curve.piecewise) * 2.0**-curve.output_fraction


def _rounding_powers(
    reference: Candidate, tensor: int, gradient: Floats, widths: Sequence[int]
) -> Floats:
    layer = reference.network.layers[tensor - 1] if tensor else None
    if isinstance(layer, Arithmetic) and not layer.shift.any() and tensor not in reference.problems:
        return np.zeros(len(widths))
    scale = repeat(reference.sum_scales[tensor], gradient.shape[1])
    power = float((gradient * gradient).sum(axis=0) @ (scale * scale)) / 12
    steps = [headroom(1000, bits) / 2**bits for bits in (reference.choice.bits[tensor], *widths)]
    return np.array([power * (step / steps[0]) ** 2 for step in steps[1:]])
