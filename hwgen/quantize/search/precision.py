"""The precision search: mixed-precision allocation, repeated until the measured fidelity holds."""

import math
from functools import partial

import numpy as np

from hwgen.errors import InputError
from hwgen.network.formats import MAX_BITS
from hwgen.quantize.analysis.coding import Candidate, Choice, repeat
from hwgen.quantize.analysis.fidelity import Fidelity, Verdict
from hwgen.quantize.lower.assemble import Assembly, assemble
from hwgen.quantize.lower.curves import CURVES, OUTPUT_FRACTION
from hwgen.quantize.lower.requantisation import OUTPUT_HEADROOM
from hwgen.quantize.schemes import LADDER, Scheme, Shift
from hwgen.quantize.search.joint_rounding import search_jointly
from hwgen.quantize.search.mixed_precision import MixedPrecision
from hwgen.quantize.search.ties import find_ties
from hwgen.tools.progress import Progress

WIDTHS = (8, 9, 10, 11, 12, 13, 14, 16)
# Only `auto` goes this low: with them a named scheme's error would be the activations'.
_NARROW_WIDTHS = (5, 6, 7)
# For heavy tails, a small signal on a large offset, and the state of a ReLU cell.
_WIDE_WIDTHS = (18, 20, 22, 24)
_OUTPUT_WIDTHS = (12, 14, 16, 20, 24)
_RICHEST_OUTPUT_BITS = 20
# The share of the tolerance that the output's own rounding may take.
_OUTPUT_LOAD = 0.25
_ROUNDS = 5
_CLOSE_ENOUGH = 0.8


def search(
    fidelity: Fidelity,
    scheme: Scheme | None,
    act_bits: int | None,
    sigmoid: str,
    progress: Progress,
) -> Verdict:
    """What is None is searched. If nothing passes, the result is the richest choice."""
    loops = bool(fidelity.calibration.plan.loops)
    schemes = LADDER if scheme is None else (scheme,)
    wide = (*WIDTHS, *_WIDE_WIDTHS)
    # The widths to choose from, and the one that errors are measured at. Narrow codes that lose
    # the signal would leave errors that say nothing about the wider ones.
    tiers: list[tuple[tuple[int, ...], int]] = [(wide, wide[-1])]
    if act_bits is not None:
        tiers = [((act_bits,), act_bits)]
    elif not loops:
        tiers.insert(0, ((*(() if scheme else _NARROW_WIDTHS), *WIDTHS), WIDTHS[0]))
    output_bits = max(_output_bits(fidelity, sigmoid), act_bits or 0)

    richest: Verdict | None = None
    for widths, start in tiers:
        uniform = partial(_uniform, fidelity, sigmoid=sigmoid, narrowest=widths[0])
        try:
            progress("Fitting weights")
            reference = uniform(scheme or Shift.of(3), start, output_bits)
            if more := _missing_output_bits(fidelity, reference.candidate, output_bits):
                output_bits += more
                reference = uniform(scheme or Shift.of(3), start, output_bits)
            if len(schemes) == len(widths) == 1:
                return fidelity.measure(reference.candidate)
            progress("Measuring how much each layer matters")
            allocator = MixedPrecision(fidelity, reference, schemes, widths)
            if found := _allocate(fidelity, allocator, progress):
                return found
            progress("Trying the richest terms and widths")
            widest = max(output_bits, _RICHEST_OUTPUT_BITS)
            candidate = uniform(schemes[-1], widths[-1], widest).candidate
        except InputError:
            if richest is None:
                raise
            break  # wider codes would overflow the sums
        verdict = fidelity.measure(candidate)
        better = richest and (verdict.passed or verdict.load < richest.load / 2)
        if richest is None or (better and not richest.passed):
            richest = verdict
    assert richest is not None
    return richest


def _uniform(
    fidelity: Fidelity, scheme: Scheme, bits: int, output_bits: int, *, sigmoid: str, narrowest: int
) -> Assembly:
    steps = dict(enumerate(fidelity.calibration.plan.steps, 1))
    rounding = {t: output_bits if s.final else bits for t, s in steps.items() if not s.moves}
    for tie in find_ties(fidelity.calibration):
        rounding |= tie.bits(bits, narrowest)
    schemes = dict.fromkeys(fidelity.calibration.plan.weighted, scheme)
    return Assembly(fidelity.calibration, Choice(schemes, rounding, sigmoid))


def _allocate(fidelity: Fidelity, allocator: MixedPrecision, progress: Progress) -> Verdict | None:
    """Mixed-precision allocation within a noise budget, which each verdict corrects."""
    calibration, named = fidelity.calibration, len(allocator.schemes) == 1
    budget = fidelity.allowed_variance()
    if named and allocator.weight_noise > budget / 2:
        # The user's scheme decides the error. Activations need only stay well below it.
        candidate = assemble(calibration, allocator.choose(1.5 * allocator.weight_noise)[0])
        return fidelity.measure(candidate)

    best: tuple[float, Verdict] | None = None
    tried: list[Choice] = []
    floor, ceiling = 0.0, math.inf
    for attempt in range(1, _ROUNDS + 1):
        choice, cost, noise = allocator.choose(budget)
        if choice in tried:
            break
        tried.append(choice)
        progress(f"Trying terms and widths, round {attempt}")
        verdict = fidelity.measure(assemble(calibration, choice))
        if verdict.passed:
            best = best if best and best[0] <= cost else (cost, verdict)
            floor = noise
            if verdict.load > _CLOSE_ENOUGH:
                break
        else:
            ceiling = noise
        # Load grows with the root of the noise. Each failure makes the next aim more cautious.
        care = 0.95 if best else 0.92 ** (attempt * attempt)
        budget = min(noise, budget) * (care / max(verdict.load, 0.1)) ** 2
        if floor and math.isfinite(ceiling) and not floor < budget < ceiling:
            budget = math.sqrt(floor * ceiling)
    if best is None:
        return None
    return best[1] if named else search_jointly(fidelity, allocator, best[1], progress)


def _output_bits(fidelity: Fidelity, sigmoid: str) -> int:
    """The narrowest outputs whose rounding takes only a small part of the tolerance."""
    plan, logits = fidelity.calibration.plan, fidelity.calibration.logits
    last = plan.steps[-1].curve if plan.decides_before_activation else None
    widths: tuple[int, ...] = _OUTPUT_WIDTHS
    if last and plan.graph.probability:
        widths = (OUTPUT_FRACTION + 1, *widths[1:])
    for bits in widths:
        step, rounded = OUTPUT_HEADROOM * 1.5 * float(np.ptp(logits)) / 2**bits, None
        if last:
            curve = CURVES[last](last, bits, sigmoid)
            step, rounded = 2.0**-curve.input_fraction, curve.apply(logits)
        if all(each.rounding_load(step, rounded) <= _OUTPUT_LOAD for each in fidelity.criteria):
            break
    return bits


def _missing_output_bits(fidelity: Fidelity, candidate: Candidate, bits: int) -> int:
    """Only an assembled network shows which outputs could have scales of their own."""
    plan = fidelity.calibration.plan
    if any(step.final and step.curve for step in plan.steps):
        return 0
    steps = repeat(candidate.codings[-1].scale, plan.steps[-1].size)
    load = max(criterion.step_load(steps) for criterion in fidelity.criteria)
    return min(math.ceil(math.log2(max(load / _OUTPUT_LOAD, 1))), MAX_BITS - 4 - bits)
