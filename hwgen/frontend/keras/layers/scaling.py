"""Layers that scale and shift by constants."""

import numpy as np

from hwgen.arrays import Shape
from hwgen.frontend.builder import Tensor
from hwgen.frontend.keras.builder import KerasBuilder, Lowering

_KERAS_EPSILON = 1e-7


def _kept_axes(b: KerasBuilder, x: Tensor, axes: tuple[int, ...]) -> tuple[Shape, Shape]:
    """The shape of statistics over those axes: on their own, and to broadcast against ``x``."""
    kept = {b.axis(axis, len(x.shape)) for axis in axes}
    spread = tuple(size if axis in kept else 1 for axis, size in enumerate(x.shape))
    return tuple(x.shape[axis] for axis in sorted(kept)), spread


def _batch_normalization(b: KerasBuilder, x: Tensor) -> Tensor:
    settings = b.settings
    settings.ignore("momentum", "synchronized", "fused", "renorm_clipping", "renorm_momentum")
    settings.choice("virtual_batch_size", None)
    settings.choice("adjustment", None)
    settings.choice("renorm", False)
    stored, spread = _kept_axes(b, x, settings.integers("axis", -1))
    if len(stored) > 1:
        stored = (1, *spread)
    mean, variance = (b.weight(role, stored) for role in ("moving_mean", "moving_variance"))
    gamma = b.weight("gamma", stored) if settings.flag("scale", True) else 1.0
    beta = b.weight("beta", stored) if settings.flag("center", True) else 0.0
    with np.errstate(all="ignore"):  # affine() refuses what is not finite
        gain = gamma / np.sqrt(variance + settings.number("epsilon", 1e-3))
        offset = beta - mean * gain
    return b.affine(x, gain.reshape(spread), offset.reshape(spread))


def _normalization(b: KerasBuilder, x: Tensor) -> Tensor:
    settings = b.settings
    stored, spread = _kept_axes(b, x, settings.integers("axis", ()))
    statistics = []
    for role in ("mean", "variance"):
        given = settings.get(role) is not None or role not in b.layer.weights
        values = settings.array(role) if given else b.weight(role, stored)
        try:
            whole = values.size == np.prod(stored)
            values = values if whole else np.broadcast_to(values, stored)
            statistics.append(values.reshape(spread))
        except ValueError:
            raise settings.unsupported(role, f"values that fit shape {stored}") from None
    mean, variance = statistics
    with np.errstate(all="ignore"):
        deviation = np.maximum(np.sqrt(variance), _KERAS_EPSILON)
    if settings.flag("invert", False):
        return b.affine(x, deviation, mean)
    return b.affine(x, 1 / deviation, -mean / deviation)


SCALINGS: dict[str, Lowering] = {
    "BatchNormalization": _batch_normalization,
    "BatchNormalizationV1": _batch_normalization,  # as TensorFlow 1.13 wrote it
    "Normalization": _normalization,
    "Rescaling": lambda b, x: b.affine(x, b.settings.array("scale"), b.settings.array("offset", 0)),
}
