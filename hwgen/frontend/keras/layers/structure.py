"""Layers that move or join values, and those that act only in training."""

from collections.abc import Callable

from hwgen.frontend.builder import Tensor
from hwgen.frontend.keras.builder import KerasBuilder, Lowering


def _flatten(b: KerasBuilder, x: Tensor) -> Tensor:
    if b.settings.channels_first():
        x = b.move_axis(x, 0, -1)
    return b.reshape(x, (x.size,))


def _subtract(b: KerasBuilder, terms: list[Tensor]) -> Tensor:
    if len(terms) != 2:
        raise b.refusal(f"needs two inputs, and gets {len(terms)}.")
    return b.add([terms[0], b.affine(terms[1], -1.0, 0.0)])


def concatenate(b: KerasBuilder, parts: list[Tensor], default_axis: int = -1) -> Tensor:
    axis = b.settings.integer("axis", default_axis)
    return b.concatenate(parts, b.axis(axis, len(parts[0].shape)))


def _identity(b: KerasBuilder, x: Tensor) -> Tensor:
    b.settings.ignore(*_TRAINING_SETTINGS[b.layer.kind])
    return x


_DROPOUT = ("rate", "noise_shape", "seed")
_TRAINING_SETTINGS: dict[str, tuple[str, ...]] = {
    "Identity": (),
    **dict.fromkeys(("Dropout", "AlphaDropout", "GaussianDropout", "SpatialDropout1D"), _DROPOUT),
    **dict.fromkeys(("SpatialDropout2D", "SpatialDropout3D"), (*_DROPOUT, "data_format")),
    "GaussianNoise": ("stddev", "seed"),
    "ActivityRegularization": ("l1", "l2"),
}
IDENTITIES = dict.fromkeys(_TRAINING_SETTINGS, _identity)
MOVES: dict[str, Lowering] = {
    "Flatten": _flatten,
    "Reshape": lambda b, x: b.reshape(x, b.settings.integers("target_shape")),
    "Permute": lambda b, x: b.transpose(x, tuple(n - 1 for n in b.settings.integers("dims"))),
}
MERGES: dict[str, Callable[[KerasBuilder, list[Tensor]], Tensor]] = {
    "Add": KerasBuilder.add,
    "Subtract": _subtract,
    "Multiply": KerasBuilder.multiply,
    "Average": lambda b, terms: b.affine(b.add(terms), 1 / len(terms), 0.0),
    "Concatenate": concatenate,
}
