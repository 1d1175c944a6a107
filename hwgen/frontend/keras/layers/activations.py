"""Activations, as layers and as the ``activation`` setting of other layers."""

from dataclasses import replace
from typing import Any

from hwgen.frontend.builder import Tensor
from hwgen.frontend.keras.architecture import Layer, is_custom, parse_layer
from hwgen.frontend.keras.builder import KerasBuilder, Lowering, Settings

_SUPPORTED = "linear, relu, relu6, leaky_relu, sigmoid, hard_sigmoid, tanh or a final softmax"
_USE = f"Use {_SUPPORTED}."


def check_activations(layer: Layer) -> None:
    for key in ("activation", "recurrent_activation"):
        _activation(layer, Settings(layer), key)


def activate(b: KerasBuilder, x: Tensor, key: str = "activation") -> Tensor:
    """Applies the activation that this setting of the layer names."""
    found = _activation(b.layer, b.settings, key)
    if isinstance(found, str):
        return NAMED[found](b, x)
    inner = b.inside(replace(parse_layer(found), name=b.layer.name))
    y = ACTIVATIONS[found["class_name"]](inner, x)
    inner.settings.check_all_read()
    return y


def _activation(layer: Layer, settings: Settings, key: str) -> str | dict[str, Any]:
    """A supported function's name, or an activation layer's entry."""
    entry = settings.get(key, "linear")
    built_in = isinstance(entry, dict) and not is_custom(entry)
    match entry:
        case str(name):
            pass
        case {"class_name": "function", "config": str(name)} if built_in:
            pass
        case {"class_name": str(kind), "config": dict()} if built_in and kind in ACTIVATIONS:
            return dict(entry)
        case {"class_name": "function", "config": str(name)} | {"class_name": str(name)}:
            raise layer.refusal(f"has the custom or unsupported activation {name!r}. {_USE}")
        case _:
            raise settings.unsupported(key, _SUPPORTED)
    if name not in NAMED:
        raise layer.refusal(f"has the activation {name!r}, which is not supported. {_USE}")
    return name


NAMED: dict[str, Lowering] = {
    "linear": lambda b, x: x,
    "relu": KerasBuilder.relu,
    "relu6": lambda b, x: b.relu(x, max_value=6.0),
    "leaky_relu": lambda b, x: b.relu(x, negative_slope=0.2),
    "tanh": KerasBuilder.tanh,
    "sigmoid": KerasBuilder.sigmoid,
    "hard_sigmoid": lambda b, x: b.hard_sigmoid(
        x, 1 / 6 if b.architecture.generation >= 3 else 0.2
    ),
    "softmax": KerasBuilder.softmax,
    "softmax_v2": KerasBuilder.softmax,
}


def _relu(b: KerasBuilder, x: Tensor) -> Tensor:
    settings = b.settings
    options = {key: settings.number(key, 0.0) for key in ("negative_slope", "threshold")}
    if settings.get("max_value", float("inf")) != float("inf"):
        options["max_value"] = settings.number("max_value")
    for key, value in options.items():
        if value < 0:
            raise settings.unsupported(key, "values from 0 up")
    return b.relu(x, **options)


def _leaky_relu(b: KerasBuilder, x: Tensor) -> Tensor:
    key = "alpha" if "alpha" in b.layer.config else "negative_slope"
    return b.relu(x, negative_slope=b.settings.number(key, 0.3))


def softmax(b: KerasBuilder, x: Tensor) -> Tensor:
    b.settings.ignore("robust_masking")  # masks are refused
    if b.axis(axis := b.settings.integer("axis", -1), len(x.shape)) != len(x.shape) - 1:
        raise b.refusal(f"has a softmax over axis {axis}. Only the last axis is supported.")
    return b.softmax(x)


ACTIVATIONS: dict[str, Lowering] = {
    "Activation": activate,
    "ReLU": _relu,
    "LeakyReLU": _leaky_relu,
    "ThresholdedReLU": lambda b, x: b.relu(x, threshold=b.settings.number("theta", 1.0)),
    "Softmax": softmax,
}
