"""Per-channel step sizes by a search for the least squared error, and rounding by GPTQ.

Weights are (groups, inputs, outputs), and units, the step sizes, are (groups, 1, outputs).
"""

import numpy as np

from hwgen.arrays import Floats
from hwgen.quantize.analysis.coding import power_of_two_above
from hwgen.quantize.rounding.moments import Moments, from_blocks, to_blocks
from hwgen.quantize.schemes import Scheme

_SWEEPS = 2
_SMALL_KERNEL = 32
_FINE_STEPS = 256


def choose_units(
    weights: Floats,
    variance: Floats,
    scheme: Scheme,
    finest: Floats,
    wanted: Floats | None,
    fine: bool,
) -> Floats:
    """The real value of the integer 1 that gives each channel the least error.

    With ``wanted``, the finest output scale of each channel, a unit may be any number, and the
    output's rounding counts too. Without, it is a power of two. A ``fine`` search
    takes small steps, and leaves the weights room to grow.
    """
    magnitude = np.abs(weights)
    # An input that never changes can't set the range: the bias takes whatever it clips.
    peak = np.where(variance > 0, magnitude, 0).max(axis=1, keepdims=True)
    peak = np.where(peak > 0, peak, magnitude.max(axis=1, keepdims=True))
    importance = variance + 0.02 * variance.mean(axis=1, keepdims=True) + 1 / 12
    if wanted is None:
        anchor, exponents = power_of_two_above(np.maximum(peak / scheme.top, finest)), [0.0, -1, 1]
    else:
        # With few weights, some unit suits them all well, and is worth a finer search.
        steps = 32 if weights.shape[1] <= _SMALL_KERNEL else 8
        anchor = peak / 2 ** (scheme.top.bit_length() - 1)
        exponents = sorted((k / steps for k in range(-steps - steps // 2, steps)), key=abs)
    if fine:
        exponents = [0.0] if wanted is None else [k / _FINE_STEPS for k in range(_FINE_STEPS)]
    best, least = anchor, np.full(anchor.shape, np.inf)
    for exponent in exponents:
        unit = np.maximum(anchor * 2**exponent, finest)
        error = weights - unit * scheme.nearest(weights / unit)
        cost = importance.mT @ (error * error)
        if wanted is not None:
            cost += (unit * np.maximum(power_of_two_above(wanted / unit), 1)) ** 2 / 12
        better = cost < least * (1 - 1e-9)
        best, least = np.where(better, unit, best), np.where(better, cost, least)
    return best


def round_gptq(weights: Floats, kept: Floats, moments: Moments, scheme: Scheme) -> Floats:
    """Rounds one input's weights at a time, and moves their error onto the inputs still to come.

    This is GPTQ (OBQ in a fixed order), followed by coordinate descent. ``weights`` are in units.
    Where ``kept`` is zero the result is too, so a pruned model stays pruned.
    """
    groups, inputs, _ = weights.shape
    block = moments.covariance.shape[1]
    exact, mask = to_blocks(weights, block), to_blocks(kept, block)
    # The inputs that matter most go first, while there are most others to make up for them.
    weight = np.einsum("bii->bi", moments.covariance) * (exact * exact).sum(axis=2)
    order = np.argsort(-weight, axis=1, kind="stable")
    each = np.arange(len(order))[:, None]
    exact, mask = exact[each, order], mask[each, order]
    covariance = moments.covariance[each[..., None], order[..., None], order[:, None]]

    factor = np.linalg.cholesky(covariance[:, ::-1, ::-1])[:, ::-1, ::-1]
    feedback = np.ascontiguousarray((factor / np.einsum("bii->bi", factor)[:, None]).mT)
    error = np.zeros_like(exact)
    for i in range(block):
        aim = exact[:, i] + (feedback[:, i : i + 1, :i] @ error[:, :i])[:, 0]
        error[:, i] = exact[:, i] - scheme.nearest(aim) * mask[:, i]

    pull = covariance / np.einsum("bii->bi", covariance)[..., None]
    for _ in range(_SWEEPS):
        for i in range(block):
            aim = exact[:, i] - error[:, i] + (pull[:, i : i + 1] @ error)[:, 0]
            error[:, i] = exact[:, i] - scheme.nearest(aim) * mask[:, i]

    rounded = np.empty_like(exact)
    rounded[each, order] = np.rint(exact - error)
    return from_blocks(rounded, groups, inputs)
