"""Sensitivity analysis: the noise that each scheme and width of each layer adds to the margin."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats
from hwgen.golden.network import port_codes
from hwgen.quantize.analysis.coding import Candidate, headroom
from hwgen.quantize.analysis.fidelity import Fidelity
from hwgen.quantize.analysis.gradients import gradients
from hwgen.quantize.analysis.layout import from_groups, per_input, repeat
from hwgen.quantize.analysis.samples import affordable, batches
from hwgen.quantize.lower.assemble import Assembly
from hwgen.quantize.lower.curves import CURVES
from hwgen.quantize.lower.linear import Problem, solve_fitted
from hwgen.quantize.lower.ports import input_port
from hwgen.quantize.schemes import Scheme

_VALUES_TO_PROBE = 12_000_000
_TRIAL_SCALES = (1.13, 1.71, 2.39, 3.57)


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """By tensor, with an entry for each scheme or width that was asked about."""

    of_schemes: dict[int, Floats]
    of_widths: dict[int, Floats]


def measure_sensitivity(
    fidelity: Fidelity, assembly: Assembly, schemes: Sequence[Scheme], widths: Sequence[int]
) -> Sensitivity:
    """To first order, an error's effect is its product with the margin's gradient.

    That takes one pass back through the network, however many layers and options there are.
    """
    calibration, reference = fidelity.calibration, assembly.candidate
    plan = calibration.plan
    probes = calibration.validation[: affordable(plan.values, _VALUES_TO_PROBE, 48, 2048)]
    errors = {
        tensor: [_weight_error(problem, scheme) for scheme in schemes]
        for tensor, problem in assembly.problems.items()
    }
    sites = [t for t in reference.choice.bits if t == 0 or not plan.steps[t - 1].final]
    ports = [input_port(calibration, bits) for bits in widths]
    noise = Sensitivity(
        {tensor: np.zeros(len(schemes)) for tensor in errors},
        {tensor: np.zeros(len(widths)) for tensor in sites},
    )
    for batch in batches(plan, probes):
        samples = calibration.samples[batch]
        before, after = plan.trace(samples)
        by_before, by_after = gradients(plan, before, after, fidelity.direction(batch))
        for tensor, nodes in errors.items():
            for index, node in enumerate(nodes):
                error = g.run_node(node, [after[node.inputs[0]]]).reshape(len(batch), -1)
                noise.of_schemes[tensor][index] += _power(error, by_before[tensor]) / len(probes)
        for tensor in sites:
            if tensor == 0:
                misses = [
                    coding.decode(port_codes(port, samples)) - after[0] for port, coding in ports
                ]
                powers = np.array([_power(miss, by_after[0]) for miss in misses])
            elif curve := plan.steps[tensor - 1].curve:
                curves = [CURVES[curve](curve, bits, reference.choice.sigmoid) for bits in widths]
                misses = [each.apply(before[tensor]) - after[tensor] for each in curves]
                powers = np.array([_power(miss, by_after[tensor]) for miss in misses])
            else:
                powers = _rounding_powers(
                    reference, tensor, before[tensor], by_before[tensor], widths
                )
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


def _rounding_powers(
    reference: Candidate, tensor: int, values: Floats, gradient: Floats, widths: Sequence[int]
) -> Floats:
    """Each width's rounding noise, from trial roundings: equal values' errors correlate."""
    scale = repeat(reference.sum_scales[tensor], gradient.shape[1])
    codes, by_code = values / scale, gradient * scale
    trials = [_power(np.rint(codes * k) - codes * k, by_code) for k in _TRIAL_SCALES]
    steps = [headroom(1000, bits) / 2**bits for bits in (reference.choice.bits[tensor], *widths)]
    return np.array([np.mean(trials) * (step / steps[0]) ** 2 for step in steps[1:]])
