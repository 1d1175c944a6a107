"""Layers that move or join values, and those that act only in training."""

from functools import partial

from hwgen.frontend.builder import Tensor
from hwgen.frontend.keras.builder import KerasBuilder


def _flatten(b: KerasBuilder, x: Tensor) -> Tensor:
    if b.settings.channels_first():
        x = b.move_axis(x, 0, -1)
    return b.reshape(x, (x.size,))


def _reshape(b: KerasBuilder, x: Tensor) -> Tensor:
    return b.reshape(x, b.settings.integers("target_shape"))


def _permute(b: KerasBuilder, x: Tensor) -> Tensor:
    return b.transpose(x, tuple(axis - 1 for axis in b.settings.integers("dims")))


def _identity(b: KerasBuilder, x: Tensor, *, training_settings: tuple[str, ...]) -> Tensor:
    b.settings.ignore(*training_settings)
    return x


def _subtract(b: KerasBuilder, terms: list[Tensor]) -> Tensor:
    if len(terms) != 2:
        raise b.refusal(f"needs two inputs, and gets {len(terms)}.")
    return b.add([terms[0], b.affine(terms[1], -1.0, 0.0)])


def _average(b: KerasBuilder, terms: list[Tensor]) -> Tensor:
    return b.affine(b.add(terms), 1 / len(terms), 0.0)


def _concatenate(b: KerasBuilder, parts: list[Tensor]) -> Tensor:
    return b.concatenate(parts, b.axis(b.settings.integer("axis", -1), len(parts[0].shape)))


_DROPOUT = ("rate", "noise_shape", "seed")
IDENTITIES = {
    kind: partial(_identity, training_settings=settings)
    for kind, settings in {
        "Identity": (),
        "Dropout": _DROPOUT,
        "AlphaDropout": _DROPOUT,
        "GaussianDropout": _DROPOUT,
        "SpatialDropout1D": _DROPOUT,
        "SpatialDropout2D": (*_DROPOUT, "data_format"),
        "SpatialDropout3D": (*_DROPOUT, "data_format"),
        "GaussianNoise": ("stddev", "seed"),
        "ActivityRegularization": ("l1", "l2"),
    }.items()
}
MOVES = {"Flatten": _flatten, "Reshape": _reshape, "Permute": _permute}
MERGES = {
    "Add": KerasBuilder.add,
    "Subtract": _subtract,
    "Multiply": KerasBuilder.multiply,
    "Average": _average,
    "Concatenate": _concatenate,
}
