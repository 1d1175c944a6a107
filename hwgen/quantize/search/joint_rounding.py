"""A second search for small networks: fewer terms by joint rounding, then term pruning."""

from dataclasses import replace

import numpy as np

from hwgen.arrays import Floats
from hwgen.quantize.analysis.coding import Candidate, Choice
from hwgen.quantize.analysis.fidelity import Fidelity, Verdict
from hwgen.quantize.lower.assemble import assemble
from hwgen.quantize.rounding.distillation import Distillation
from hwgen.quantize.rounding.equalisation import equalise_channels
from hwgen.quantize.rounding.joint import JointRounding
from hwgen.quantize.schemes import Scheme, Shift
from hwgen.quantize.search.costs import network_cost
from hwgen.quantize.search.mixed_precision import MixedPrecision
from hwgen.tools.progress import Progress

# At best, joint rounding leaves this many times less noise than rounding layer by layer.
_BEST_GAIN = 30
_ROUNDS = 4
# Small weights on a fine grid make up best for the large ones.
_EXPONENT = 10
_MOST_ANNEALED_TERMS = 2
_MOST_ANNEALED_WEIGHTS = 2048
_AIM = 0.93
_PRUNED_LOAD = 0.9
_PRUNING_ROUNDS = 2


def search_jointly(
    fidelity: Fidelity, allocator: MixedPrecision, found: Verdict, progress: Progress
) -> Verdict:
    """``found``, or something cheaper that is within the tolerance too."""
    if not Distillation.suits(fidelity):
        return found
    progress("Measuring how weights can make up for each other")
    distillation = Distillation(fidelity)
    hessian = distillation.hessian()
    importance = np.diag(hessian).copy()
    if not (np.isfinite(importance).all() and importance.any()):
        return found
    rounding, calibration, budget = None, fidelity.calibration, fidelity.allowed_variance()
    plan, plain_noise = calibration.plan, _BEST_GAIN * budget
    for attempt in range(1, _ROUNDS + 1):
        progress(f"Rounding all layers together, round {attempt}")
        choice, plain_noise = allocator.choose_jointly(plain_noise, budget)
        choice = replace(choice, schemes={t: _finer(s) for t, s in choice.schemes.items()})
        scales = _input_scales(distillation, importance, choice)
        base = assemble(calibration, replace(choice, fine_scales=True, equalisation=scales))
        try:
            rounding = rounding or JointRounding(distillation, hessian, base)
        except np.linalg.LinAlgError:
            break
        candidate, loss = rounding.round(base)
        if (verdict := fidelity.measure(candidate)).passed:
            if verdict.load <= _PRUNED_LOAD * _AIM:
                progress("Pruning terms")
                verdict = _prune_terms(fidelity, rounding, base, verdict, loss)
            return min(found, verdict, key=lambda own: network_cost(plan, own.candidate.network))
        plain_noise *= (_AIM**attempt / min(verdict.load, 3)) ** 2
    return found


def _prune_terms(
    fidelity: Fidelity, rounding: JointRounding, base: Candidate, best: Verdict, loss: float
) -> Verdict:
    """Rounds again with a penalty on each signed digit, raised until the tolerance is used up."""
    least = best.load
    # Load grows with the root of the noise.
    room = _PRUNED_LOAD**2 - least**2
    spare = max(loss / max(least, 1e-3) ** 2, fidelity.allowed_variance()) * room
    for _ in range(_PRUNING_ROUNDS):
        verdict = fidelity.measure(rounding.round(base, rounding.price_for(base, spare))[0])
        if best.load <= verdict.load <= 1:
            best = verdict
        if _PRUNED_LOAD * _AIM < verdict.load <= 1:
            break
        spare *= min(room / max(verdict.load**2 - least**2, 1e-9), 4)
    return best


def _finer(scheme: Scheme) -> Scheme:
    assert isinstance(scheme, Shift)
    return Shift(scheme.terms, max(scheme.exponent, _EXPONENT))


def _input_scales(teacher: Distillation, importance: Floats, choice: Choice) -> tuple[float, ...]:
    """Channel equalisation, if the first layer reads the port, and is small and coarse."""
    tensor, node = next(iter(teacher.nodes.items()))
    scheme, shape = choice.schemes[tensor], (-1, *node.weights.shape[2:])
    assert isinstance(scheme, Shift)
    first = node.inputs == (0,) and shape[1] == node.window.channels == len(teacher.plan.gain) > 1
    small = scheme.terms <= _MOST_ANNEALED_TERMS and node.weights.size <= _MOST_ANNEALED_WEIGHTS
    if not (first and small):
        return ()
    importance = importance[teacher.slices[tensor]].reshape(shape)
    return tuple(equalise_channels(node.weights.reshape(shape), importance, scheme).tolist())
