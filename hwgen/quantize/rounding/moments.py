"""The first and second moments of a Linear's quantised inputs, for GPTQ and bias correction."""

import math
from dataclasses import dataclass

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats, Ints

# Inputs are correlated within blocks alone, so that cost grows only as fast as the weights.
_LARGEST_BLOCK = 640
_COVARIANCE_VALUES = 1 << 22
_VALUES_A_BATCH = 1 << 21
_DAMPING = 0.01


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


def to_blocks(values: Floats, block: int) -> Floats:
    """(groups, inputs, n) as (groups * blocks, block, n)."""
    if spare := -values.shape[1] % block:
        values = np.pad(values, ((0, 0), (0, spare), (0, 0)))
    return values.reshape(-1, block, values.shape[2])


def from_blocks(values: Floats, groups: int, inputs: int) -> Floats:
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
        columns = to_blocks(x.mT, block)
        covariance += columns @ columns.mT
        cross += x.mT @ error
        total += x.sum(axis=1)[..., None]
        total_error += error.sum(axis=1)[..., None]

    rows = len(codes) * node.window.positions
    mean, mean_error = total / rows, total_error / rows
    centre = to_blocks(mean, block)
    covariance = covariance / rows - centre @ centre.mT
    cross = cross / rows - mean @ mean_error.mT

    # The fewer independent rows there are for each input, the less the correlations are trusted.
    doubt = block / (len(codes) * math.sqrt(node.window.positions))
    diagonal = np.einsum("bii->bi", covariance)
    variance = np.maximum(diagonal, 0)
    typical = variance.mean(axis=1, keepdims=True)
    diagonal += doubt * (0.1 * variance + 0.1 * typical) + _DAMPING * typical + 1 / 12
    # Every block sees the whole error, so each may undo only its share.
    correction = np.linalg.solve(covariance, to_blocks(cross, block)) / (blocks * (1 + doubt))
    return Moments(
        mean=mean,
        variance=from_blocks(variance[..., None], groups, inputs),
        covariance=covariance,
        correction=from_blocks(correction, groups, inputs),
        mean_error=mean_error.ravel(),
    )


def corrected_bias(bias: Floats, weight_error: Floats, moments: Moments) -> Floats:
    """Bias correction: keeps each channel's mean. The error is exact less rounded weights."""
    return bias + moments.mean_error + (moments.mean * weight_error).sum(axis=1).ravel()
