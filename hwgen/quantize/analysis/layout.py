"""Figures by channel along a flat tensor, and kernels split into their groups."""

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats, Shape
from hwgen.network import Linear


def repeat(values: Floats, size: int) -> Floats:
    return np.tile(values, size // len(values)).reshape(size)


def collapse(values: Floats) -> Floats:
    """One value, if all are equal."""
    return values[:1] if np.ptp(values) == 0 else values


def to_groups(weights: Floats, groups: int) -> Floats:
    """A kernel as (groups, inputs of a group, outputs of a group)."""
    return weights.reshape(-1, groups, weights.shape[-1] // groups).transpose(1, 0, 2)


def from_groups(weights: Floats, shape: Shape) -> Floats:
    return weights.transpose(1, 0, 2).reshape(shape)


def per_input(node: g.Linear | Linear, values: Floats) -> Floats:
    """A figure for each input channel, laid out like weights in groups."""
    by_group = repeat(values, node.window.channels).reshape(node.groups, -1)
    return np.tile(by_group, (1, node.window.taps))[..., None]


def on_codes(node: g.Linear, scale: Floats, offset: Floats) -> tuple[Floats, Floats]:
    """Weights in groups and a bias that act on codes, for inputs of ``scale * code + offset``."""
    weights = to_groups(node.weights, node.groups)
    carried = (weights * per_input(node, offset)).sum(axis=1).ravel()
    return weights * per_input(node, scale), node.bias + carried
