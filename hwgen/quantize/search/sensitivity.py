"""Sensitivity analysis: the noise that each scheme and width of each layer adds to the margin."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats
from hwgen.golden.network import port_codes
from hwgen.quantize.analysis.coding import Candidate, from_groups, headroom, per_input, repeat
from hwgen.quantize.analysis.fidelity import Fidelity
from hwgen.quantize.analysis.gradients import gradients
from hwgen.quantize.analysis.samples import affordable
from hwgen.quantize.lower.assemble import Assembly
from hwgen.quantize.lower.curves import CURVES
from hwgen.quantize.lower.linear import Problem, solve_fitted
from hwgen.quantize.lower.ports import input_port
from hwgen.quantize.schemes import Scheme

_VALUES_TO_PROBE = 12_000_000
_TRIAL_SCALES = (1.13, 1.71, 2.39, 3.57)


def measure_sensitivity(
    fidelity: Fidelity, assembly: Assembly, schemes: Sequence[Scheme], widths: Sequence[int]
) -> tuple[dict[int, Floats], dict[int, Floats]]:
    """By tensor, the noise of each scheme, and that of each width.

    To first order, an error's effect is its product with the margin's gradient. That takes one
    pass back through the network, however many layers and options there are.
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
    of_schemes = {tensor: np.zeros(len(schemes)) for tensor in errors}
    of_widths = {tensor: np.zeros(len(widths)) for tensor in sites}
    for batch in plan.batches(probes):
        samples = calibration.samples[batch]
        before, after = plan.trace(samples)
        by_before, by_after = gradients(plan, before, after, fidelity.direction(batch))
        for tensor, nodes in errors.items():
            for index, node in enumerate(nodes):
                error = g.run_node(node, [after[node.inputs[0]]]).reshape(len(batch), -1)
                of_schemes[tensor][index] += _power(error, by_before[tensor]) / len(probes)
        for tensor in sites:
            values, gradient = before[tensor], by_after[tensor]
            if tensor == 0:
                decoded = (coding.decode(port_codes(port, samples)) for port, coding in ports)
                powers = [_power(each - values, gradient) for each in decoded]
            elif curve := plan.steps[tensor - 1].curve:
                curves = [CURVES[curve](curve, bits, reference.choice.sigmoid) for bits in widths]
                powers = [_power(each.apply(values) - after[tensor], gradient) for each in curves]
            else:
                powers = _rounding_powers(reference, tensor, values, by_before[tensor], widths)
            of_widths[tensor] += np.array(powers) / len(probes)
    return of_schemes, of_widths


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
) -> list[float]:
    """Each width's rounding noise, from trial roundings: equal values' errors correlate."""
    scale = repeat(reference.sum_scales[tensor], gradient.shape[1])
    codes, by_code = values / scale, gradient * scale
    trials = [_power(np.rint(codes * k) - codes * k, by_code) for k in _TRIAL_SCALES]
    steps = [headroom(1000, bits) / 2**bits for bits in (reference.choice.bits[tensor], *widths)]
    return [float(np.mean(trials)) * (step / steps[0]) ** 2 for step in steps[1:]]
