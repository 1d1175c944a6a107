"""A second search for small networks: fewer terms by joint rounding, then term pruning."""

from dataclasses import replace

import numpy as np

from hwgen.arrays import Floats
from hwgen.quantize.analysis.candidate import Candidate, Choice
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

Result = tuple[Candidate, Verdict]


def search_jointly(
    fidelity: Fidelity, allocator: MixedPrecision, found: Result, progress: Progress
) -> Result:
    """``found``, or something cheaper that is within the tolerance too."""
    if not Distillation.suits(fidelity):
        return found
    progress("Measuring how weights can make up for each other")
    distillation = Distillation(fidelity)
    hessian = distillation.hessian()
    importance = np.diag(hessian).copy()
    if not (np.isfinite(importance).all() and importance.any()):
        return found
    rounding, plan, budget = None, fidelity.calibration.plan, fidelity.allowed_variance()
    plain_noise = _BEST_GAIN * budget
    for attempt in range(1, _ROUNDS + 1):
        progress(f"Rounding all layers together, round {attempt}")
        choice, plain_noise = allocator.choose_jointly(plain_noise, budget)
        choice = replace(choice, schemes={t: _finer(s) for t, s in choice.schemes.items()})
        choice = replace(
            choice, fine_scales=True, equalisation=_equalisation(distillation, importance, choice)
        )
        base = assemble(fidelity.calibration, choice)
        try:
            rounding = rounding or JointRounding(distillation, hessian, base)
        except np.linalg.LinAlgError:
            break
        candidate, loss = rounding.round(base)
        if (verdict := fidelity.measure(candidate)).passed:
            result = _prune_terms(fidelity, rounding, base, (candidate, verdict), loss, progress)
            return min(found, result, key=lambda option: network_cost(plan, option[0].network))
        plain_noise *= (_AIM**attempt / min(verdict.load, 3)) ** 2
    return found


def _prune_terms(
    fidelity: Fidelity,
    rounding: JointRounding,
    base: Candidate,
    best: Result,
    loss: float,
    progress: Progress,
) -> Result:
    """Trades what is left of the tolerance for adders."""
    least = best[1].load
    if least > _PRUNED_LOAD * _AIM:
        return best
    # Load grows with the root of the noise.
    room = _PRUNED_LOAD**2 - least**2
    spare = max(loss / max(least, 1e-3) ** 2, fidelity.allowed_variance()) * room
    for _ in range(_PRUNING_ROUNDS):
        progress("Pruning terms")
        candidate = rounding.round(base, rounding.price_for(base, spare))[0]
        verdict = fidelity.measure(candidate)
        if best[1].load <= verdict.load <= 1:
            best = candidate, verdict
        if _PRUNED_LOAD * _AIM < verdict.load <= 1:
            break
        spare *= min(room / max(verdict.load**2 - least**2, 1e-9), 4)
    return best


def _finer(scheme: Scheme) -> Scheme:
    assert isinstance(scheme, Shift)
    return Shift(scheme.terms, max(scheme.exponent, _EXPONENT))


def _equalisation(
    distillation: Distillation, importance: Floats, choice: Choice
) -> tuple[float, ...]:
    tensor, node = next(iter(distillation.nodes.items()))
    scheme, shape = choice.schemes[tensor], (-1, *node.weights.shape[2:])
    assert isinstance(scheme, Shift)
    first = (
        node.inputs == (0,) and shape[1] == node.window.channels == len(distillation.plan.gain) > 1
    )
    if (
        not first
        or scheme.terms > _MOST_ANNEALED_TERMS
        or node.weights.size > _MOST_ANNEALED_WEIGHTS
    ):
        return ()
    importance = importance[distillation.slices[tensor]].reshape(shape)
    return tuple(equalise_channels(node.weights.reshape(shape), importance, scheme).tolist())
