"""A Keras layer's settings and weights, as its lowering reads them."""

import math
import reprlib
from collections.abc import Callable
from typing import Any

import numpy as np

from hwgen.arrays import Floats, Shape
from hwgen.errors import InputError
from hwgen.frontend.builder import Builder, Tensor
from hwgen.frontend.keras.architecture import Architecture, Layer
from hwgen.graph import Node

_TRAINED = ("kernel", "bias", "depthwise", "pointwise", "recurrent", "beta", "gamma")
_IRRELEVANT = {
    "name",
    "trainable",
    "autocast",
    "activity_regularizer",
    "batch_input_shape",
    "moving_mean_initializer",
    "moving_variance_initializer",
    *(f"{w}_{aid}" for w in _TRAINED for aid in ("initializer", "regularizer", "constraint")),
}
# check_precision reads these, before any weights are.
_PRECISION = {"dtype", "quantization_config", "lora_rank", "lora_alpha"}
_FLOATS = ("float32", "float64", "float16", "mixed_float16", "mixed_bfloat16")
_INTEGERS = tuple(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))


def check_precision(layer: Layer) -> None:
    config = layer.config
    if config.get("lora_rank"):
        raise layer.refusal("uses LoRA. Copy its merged kernel into a plain layer.")
    policy = config.get("dtype")
    if isinstance(policy, dict):
        inner, policy = policy.get("config"), policy.get("class_name")
        if policy in ("DTypePolicy", "FloatDTypePolicy", "Policy") and isinstance(inner, dict):
            policy = inner.get("name")
    if config.get("quantization_config") or any(
        mark in str(policy) for mark in ("Quantized", "GPTQ", "AWQ", "_from_")
    ):
        raise layer.refusal("is quantised already. Give the float model: hwgen quantises it.")
    if policy not in (None, *_FLOATS, *(_INTEGERS if layer.kind == "InputLayer" else ())):
        raise layer.refusal(f"has the dtype {policy!r}, which is not supported. Use float32.")


class Settings:
    """Each must be read or be known not to matter, or the layer is refused."""

    def __init__(self, layer: Layer) -> None:
        self._layer = layer
        self._read = _IRRELEVANT | _PRECISION

    def get(self, key: str, default: Any = None) -> Any:
        self._read.add(key)
        value = self._layer.config.get(key)
        return default if value is None else value

    def ignore(self, *keys: str) -> None:
        """Settings that act only in training."""
        self._read.update(keys)

    def choice(self, key: str, *allowed: Any) -> Any:
        """The first allowed value is the default."""
        value = self.get(key, allowed[0])
        if value not in allowed:
            raise self.unsupported(key, " or ".join(map(repr, allowed)))
        return value

    def flag(self, key: str, default: bool) -> bool:
        if key in self._layer.config and self.get(key) is None:
            return False  # Keras only tests its truth
        return bool(self.choice(key, default, not default))

    def channels_first(self) -> bool:
        return self.choice("data_format", "channels_last", "channels_first") == "channels_first"

    def number(self, key: str, default: float | None = None) -> float:
        value = self.get(key, default)
        if not isinstance(value, int | float) or not abs(value) < math.inf:
            raise self.unsupported(key, "a finite number")
        return float(value)

    def array(self, key: str, default: float | None = None) -> Floats:
        try:
            array = np.array(self.get(key, default), np.float64)
        except (TypeError, ValueError):
            raise self.unsupported(key, "numbers") from None
        if not np.isfinite(array).all():
            raise self.unsupported(key, "finite numbers")
        return array

    def integers(self, key: str, default: Any = None) -> tuple[int, ...]:
        value = self.get(key, default)
        values = tuple(value) if isinstance(value, list | tuple) else (value,)
        if not all(isinstance(item, int) for item in values):
            raise self.unsupported(key, "whole numbers")
        return values

    def integer(self, key: str, default: int | None = None) -> int:
        values = self.integers(key, default)
        if len(values) != 1:
            raise self.unsupported(key, "one whole number")
        return values[0]

    def sizes(self, key: str, count: int, default: Any = None) -> tuple[int, ...]:
        """A positive number for each of ``count`` axes. One number stands for all."""
        values = self.integers(key, default)
        if len(values) not in (1, count) or min(values) < 1:
            raise self.unsupported(key, f"{count} positive whole numbers")
        return values * (count // len(values))

    def size(self, key: str, default: int | None = None) -> int:
        return self.sizes(key, 1, default)[0]

    def unsupported(self, key: str, expected: str) -> InputError:
        value = reprlib.repr(self._layer.config.get(key))
        return self._layer.refusal(f"has {key}={value}, and hwgen supports only {expected}.")

    def check_all_read(self) -> None:
        for key, value in self._layer.config.items():
            if key not in self._read:
                raise self._layer.refusal(
                    f"has the setting {key!r} = {reprlib.repr(value)}, which hwgen doesn't know. "
                    "It might change the result, so the layer is refused."
                )


class KerasBuilder(Builder):
    def __init__(self, nodes: list[Node], layer: Layer, architecture: Architecture) -> None:
        super().__init__(nodes, layer.label, layer.subject)
        self.layer, self.settings, self.architecture = layer, Settings(layer), architecture

    def inside(self, layer: Layer) -> "KerasBuilder":
        """The builder for a layer that this one holds."""
        return KerasBuilder(self.nodes, layer, self.architecture)

    def weight(self, role: str, shape: Shape) -> Floats:
        return self.checked(self.layer.weights[role], role, shape)

    def bias(self, shape: Shape) -> Floats:
        has_one = self.settings.flag("use_bias", True)
        return self.weight("bias", shape) if has_one else np.zeros(shape)

    def axis(self, axis: int, rank: int) -> int:
        """A Keras axis, which counts the batch, as an axis of a graph tensor of that rank."""
        if not -rank <= axis <= rank or axis == 0:
            raise self.refusal(
                f"works on axis {axis}, which is the batch or lies outside its {rank + 1} axes."
            )
        return axis - 1 if axis > 0 else axis + rank


Lowering = Callable[[KerasBuilder, Tensor], Tensor]
