"""Activations, as layers and as the ``activation`` setting of other layers."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from hwgen.errors import InputError
from hwgen.frontend.builder import Builder, Tensor
from hwgen.frontend.keras.architecture import Layer, is_custom, parse_layer
from hwgen.frontend.keras.settings import Settings
from hwgen.graph import Relu, Sigmoid, Tanh

_SUPPORTED = "linear, relu, relu6, leaky_relu, sigmoid, hard_sigmoid, tanh or a final softmax"


def check_activations(layer: Layer) -> None:
    for key in ("activation", "recurrent_activation"):
        _activation(layer, Settings(layer), key)


def activate(b: Builder, x: Tensor, key: str = "activation") -> Tensor:
    """Applies the activation that this setting of the layer names."""
    found = _activation(b.layer, b.settings, key)
    if isinstance(found, str):
        return _NAMED[found](b, x)
    inner = b.inside(replace(parse_layer(found), name=b.layer.name))
    y = ACTIVATIONS[found["class_name"]](inner, x)
    inner.settings.check_all_read()
    return y


def apply_named(b: Builder, x: Tensor, name: str) -> Tensor:
    if name not in _NAMED:
        raise _unsupported(b.layer, name)
    return _NAMED[name](b, x)


def _activation(layer: Layer, settings: Settings, key: str) -> str | dict[str, Any]:
    """A supported function's name, or an activation layer's entry."""
    match entry := settings.get(key, "linear"):
        case str(name):
            pass
        case {"class_name": "function", "config": str(name)} if not is_custom(entry):
            pass
        case {"class_name": str(kind), "config": dict()} if kind in ACTIVATIONS and not is_custom(
            entry
        ):
            return dict(entry)
        case {"class_name": "function", "config": str(name)} | {"class_name": str(name)}:
            raise layer.refusal(
                f"has the custom or unsupported activation {name!r}. Use {_SUPPORTED}."
            )
        case _:
            raise settings.unsupported(key, _SUPPORTED)
    if name not in _NAMED:
        raise _unsupported(layer, name)
    return name


def _unsupported(layer: Layer, name: str) -> InputError:
    return layer.refusal(f"has the activation {name!r}, which is not supported. Use {_SUPPORTED}.")


def _hard_sigmoid(b: Builder, x: Tensor) -> Tensor:
    slope = 1 / 6 if b.architecture.generation >= 3 else 0.2
    y = b.node(Relu, [b.affine(x, slope, 0.5)], x.shape, max_value=1.0)
    return replace(y, probability=True)


_NAMED: dict[str, Callable[[Builder, Tensor], Tensor]] = {
    "linear": lambda b, x: x,
    "relu": lambda b, x: b.node(Relu, [x], x.shape),
    "relu6": lambda b, x: b.node(Relu, [x], x.shape, max_value=6.0),
    "leaky_relu": lambda b, x: b.node(Relu, [x], x.shape, negative_slope=0.2),
    "tanh": lambda b, x: b.node(Tanh, [x], x.shape),
    "sigmoid": lambda b, x: replace(b.node(Sigmoid, [x], x.shape), probability=True),
    "hard_sigmoid": _hard_sigmoid,
    "softmax": lambda b, x: defer_softmax(b, x, -1),
    "softmax_v2": lambda b, x: defer_softmax(b, x, -1),
}


def defer_softmax(b: Builder, x: Tensor, axis: int) -> Tensor:
    """Marks the tensor. Whatever computes with a marked tensor is refused."""
    b.check_no_softmax(x)
    if b.axis(axis, len(x.shape)) != len(x.shape) - 1:
        raise b.refusal(f"has a softmax over axis {axis}. Only the last axis is supported.")
    if x.shape[-1] == 1:
        raise b.refusal("has a softmax over one value, which is always 1. Use a sigmoid.")
    return replace(x, softmax=b.layer, probability=False)


def _relu(b: Builder, x: Tensor) -> Tensor:
    settings = b.settings
    options = {key: settings.number(key, 0.0) for key in ("negative_slope", "threshold")}
    if settings.get("max_value", float("inf")) != float("inf"):
        options["max_value"] = settings.number("max_value")
    for key, value in options.items():
        if value < 0:
            raise settings.unsupported(key, "values from 0 up")
    return b.node(Relu, [x], x.shape, **options)


def _leaky_relu(b: Builder, x: Tensor) -> Tensor:
    key = "alpha" if "alpha" in b.layer.config else "negative_slope"
    return b.node(Relu, [x], x.shape, negative_slope=b.settings.number(key, 0.3))


def _thresholded_relu(b: Builder, x: Tensor) -> Tensor:
    return b.node(Relu, [x], x.shape, threshold=b.settings.number("theta", 1.0))


def _softmax(b: Builder, x: Tensor) -> Tensor:
    b.settings.ignore("robust_masking")  # masks are refused
    return defer_softmax(b, x, b.settings.integer("axis", -1))


ACTIVATIONS = {
    "Activation": activate,
    "ReLU": _relu,
    "LeakyReLU": _leaky_relu,
    "ThresholdedReLU": _thresholded_relu,
    "Softmax": _softmax,
}
