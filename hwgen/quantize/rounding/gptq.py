"""Rounding one layer: its inputs' moments, per-channel step sizes, GPTQ and bias correction.

Weights are (groups, inputs, outputs), and units, the step sizes, are (groups, 1, outputs).
"""

import math
from dataclasses import dataclass

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats, Ints
from hwgen.quantize.analysis.coding import power_of_two_above
from hwgen.quantize.schemes import Scheme

# Inputs are correlated within blocks alone, so that cost grows only as fast as the weights.
_LARGEST_BLOCK = 640
_COVARIANCE_VALUES = 1 << 22
_VALUES_A_BATCH = 1 << 21
_DAMPING = 0.01
_SWEEPS = 2
_SMALL_KERNEL = 32
_FINE_STEPS = 256


@dataclass(frozen=True, eq=False)
class Moments:
    """Arrays start with the group. A group's inputs are cut into blocks, the last one padded.

    ``covariance`` is (groups * blocks, block, block), and is damped. ``correction`` moves the
    weights so as to undo some of the earlier layers' error. ``mean_error`` is what is left for the
    bias: the float layer's mean output less that of the same weights on quantised inputs.
    """

    mean: Floats
    variance: Floats
    covariance: Floats
    correction: Floats
    mean_error: Floats


def _to_blocks(values: Floats, block: int) -> Floats:
    """(groups, inputs, n) as (groups * blocks, block, n)."""
    if spare := -values.shape[1] % block:
        values = np.pad(values, ((0, 0), (0, spare), (0, 0)))
    return values.reshape(-1, block, values.shape[2])


def _from_blocks(values: Floats, groups: int, inputs: int) -> Floats:
    return values.reshape(groups, -1, values.shape[2])[:, :inputs]


def measure(node: g.Linear, weights: Floats, codes: Ints, targets: Floats) -> Moments:
    """``weights`` are in groups, and turn ``codes`` into what should be ``targets``."""
    groups, inputs, outputs = weights.shape
    largest = min(max(_COVARIANCE_VALUES // (groups * inputs), 16), _LARGEST_BLOCK)
    blocks = -(-inputs // largest)
    block = -(-inputs // blocks)
    covariance = np.zeros((groups * blocks, block, block))
    cross = np.zeros(weights.shape)
    total, total_error = np.zeros((groups, inputs, 1)), np.zeros((groups, outputs, 1))
    batch = max(1, _VALUES_A_BATCH // (node.window.positions * groups * inputs))
    for start in range(0, len(codes), batch):
        view = g.patches(codes[start : start + batch].astype(np.float64), node.window)
        taps = view.reshape(-1, node.window.taps, groups, inputs // node.window.taps)
        x = np.ascontiguousarray(taps.transpose(2, 0, 1, 3)).reshape(groups, -1, inputs)
        wanted = targets[start : start + batch].reshape(-1, groups, outputs).transpose(1, 0, 2)
        error = wanted - x @ weights
        columns = _to_blocks(x.mT, block)
        covariance += columns @ columns.mT
        cross += x.mT @ error
        total += x.sum(axis=1)[..., None]
        total_error += error.sum(axis=1)[..., None]

    rows = len(codes) * node.window.positions
    mean, mean_error = total / rows, total_error / rows
    centre = _to_blocks(mean, block)
    covariance = covariance / rows - centre @ centre.mT
    cross = cross / rows - mean @ mean_error.mT

    # The fewer independent rows there are for each input, the less the correlations are trusted.
    doubt = block / (len(codes) * math.sqrt(node.window.positions))
    diagonal = np.einsum("bii->bi", covariance)
    variance = np.maximum(diagonal, 0)
    typical = variance.mean(axis=1, keepdims=True)
    diagonal += doubt * (0.1 * variance + 0.1 * typical) + _DAMPING * typical + 1 / 12
    # Every block sees the whole error, so each may undo only its share.
    correction = np.linalg.solve(covariance, _to_blocks(cross, block)) / (blocks * (1 + doubt))
    return Moments(
        mean=mean,
        variance=_from_blocks(variance[..., None], groups, inputs),
        covariance=covariance,
        correction=_from_blocks(correction, groups, inputs),
        mean_error=mean_error.ravel(),
    )


def corrected_bias(bias: Floats, weight_error: Floats, moments: Moments) -> Floats:
    """Bias correction: keeps each channel's mean. The error is exact less rounded weights."""
    return bias + moments.mean_error + (moments.mean * weight_error).sum(axis=1).ravel()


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
    exact, mask = _to_blocks(weights, block), _to_blocks(kept, block)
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
    return _from_blocks(rounded, groups, inputs)
