"""What ``x + y``, ``keras.ops.relu(x)`` or ``tf.nn.relu(x)`` leaves in a functional model."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hwgen.arrays import Floats
from hwgen.frontend.builder import Tensor
from hwgen.frontend.keras.architecture import Layer, flatten
from hwgen.frontend.keras.builder import KerasBuilder
from hwgen.frontend.keras.layers.activations import NAMED, softmax
from hwgen.frontend.keras.layers.structure import concatenate

# Keras 3 keeps an operation's options in its settings, and Keras 2 in the call, under other names.
_KERAS_2_FUNCTIONS = {
    "__operators__.add": "Add",
    "math.add": "Add",
    "math.subtract": "Subtract",
    "math.multiply": "Multiply",
    "math.truediv": "TrueDivide",
    "math.divide": "TrueDivide",
    "math.negative": "Negative",
    "nn.relu": "Relu",
    "nn.relu6": "Relu6",
    "nn.leaky_relu": "LeakyRelu",
    "math.sigmoid": "Sigmoid",
    "math.tanh": "Tanh",
    "nn.softmax": "Softmax",
    "concat": "Concatenate",
    "reshape": "Reshape",
    "compat.v1.transpose": "Transpose",
    "expand_dims": "ExpandDims",
    "compat.v1.squeeze": "Squeeze",
}
_SYNONYMS = {"alpha": "negative_slope", "shape": "newshape", "perm": "axes"}
_OPERANDS = ("x", "x1", "xs", "y", "x2")


def operation_kind(layer: Layer) -> str | None:
    """The key in OPERATIONS, if this is an operation that hwgen supports."""
    if layer.kind == "TFOpLambda":
        return _KERAS_2_FUNCTIONS.get(str(layer.config.get("function")))
    return layer.kind if layer.kind in _OPERATIONS else None


def lower_operation(b: KerasBuilder, args: list[Any], kwargs: dict[str, Any]) -> Tensor:
    lower, count = _OPERATIONS[str(operation_kind(b.layer))]
    operands = [*args, *(kwargs[key] for key in _OPERANDS if key in kwargs)]
    options = {_SYNONYMS.get(k, k): v for k, v in kwargs.items() if k not in _OPERANDS}
    b = b.inside(replace(b.layer, config=b.layer.config | options))
    b.settings.ignore("function")
    tensors = [leaf for leaf in flatten(operands) if isinstance(leaf, Tensor)]
    if count is None and tensors and tensors == flatten(operands):
        y = lower(b, tensors)
    elif len(operands) == count and any(isinstance(operand, Tensor) for operand in operands):
        y = lower(b, *operands)
    else:
        raise b.refusal("is called with arguments that hwgen doesn't support.")
    b.settings.check_all_read()
    return y


def _constant(b: KerasBuilder, value: Any) -> Floats:
    if not all(isinstance(leaf, int | float) for leaf in flatten(value)):
        raise b.refusal("divides by a tensor. Only constant divisors are supported.")
    return np.array(value, np.float64)


def _sum(b: KerasBuilder, left: Any, right: Any, *, sign: float) -> Tensor:
    if not isinstance(left, Tensor):
        return b.affine(right, sign, _constant(b, left))
    if not isinstance(right, Tensor):
        return b.affine(left, 1.0, sign * _constant(b, right))
    return b.add([left, b.affine(right, sign, 0.0)])


def _multiply(b: KerasBuilder, left: Any, right: Any) -> Tensor:
    x, factor = (left, right) if isinstance(left, Tensor) else (right, left)
    if isinstance(factor, Tensor):
        return b.multiply([x, factor])
    return b.affine(x, _constant(b, factor), 0.0)


def _divide(b: KerasBuilder, x: Any, divisor: Any) -> Tensor:
    with np.errstate(divide="ignore"):
        return b.affine(x, 1 / _constant(b, divisor), 0.0)


def _leaky_relu(b: KerasBuilder, x: Tensor) -> Tensor:
    return b.relu(x, negative_slope=b.settings.number("negative_slope", 0.2))


def _softmax(b: KerasBuilder, x: Tensor) -> Tensor:
    if b.layer.config.get("axis", -1) is None and b.architecture.generation >= 3:
        raise b.refusal("has a softmax over the whole batch. Only the last axis is supported.")
    return softmax(b, x)


def _reshape(b: KerasBuilder, x: Tensor) -> Tensor:
    shape = b.settings.integers("newshape")
    if shape[:1] != (-1,) or -1 in shape[1:]:
        raise b.settings.unsupported("newshape", "-1 for the batch, then fixed sizes")
    return b.reshape(x, shape[1:])


def _transpose(b: KerasBuilder, x: Tensor) -> Tensor:
    b.settings.choice("conjugate", False)
    axes = b.settings.integers("axes")
    if axes[:1] != (0,):
        raise b.settings.unsupported("axes", "an order that keeps the batch first")
    return b.transpose(x, tuple(b.axis(axis, len(x.shape)) for axis in axes[1:]))


def _expand_dims(b: KerasBuilder, x: Tensor) -> Tensor:
    axis = b.axis(b.settings.integer("axis"), len(x.shape) + 1)
    return b.reshape(x, (*x.shape[:axis], 1, *x.shape[axis:]))


def _squeeze(b: KerasBuilder, x: Tensor) -> Tensor:
    axes = {b.axis(axis, len(x.shape)) for axis in b.settings.integers("axis")}
    return b.reshape(x, tuple(n for axis, n in enumerate(x.shape) if axis not in axes) or (1,))


# Each with its number of operands, or None for a list of tensors.
_OPERATIONS: dict[str, tuple[Callable[..., Tensor], int | None]] = {
    "Add": (partial(_sum, sign=1.0), 2),
    "Subtract": (partial(_sum, sign=-1.0), 2),
    "Multiply": (_multiply, 2),
    "Divide": (_divide, 2),
    "TrueDivide": (_divide, 2),
    "Negative": (partial(_multiply, right=-1.0), 1),
    "Relu": (NAMED["relu"], 1),
    "Relu6": (NAMED["relu6"], 1),
    "Sigmoid": (NAMED["sigmoid"], 1),
    "HardSigmoid": (NAMED["hard_sigmoid"], 1),
    "Tanh": (NAMED["tanh"], 1),
    "LeakyRelu": (_leaky_relu, 1),
    "Softmax": (_softmax, 1),
    "Concatenate": (partial(concatenate, default_axis=0), None),
    "Reshape": (_reshape, 1),
    "Transpose": (_transpose, 1),
    "ExpandDims": (_expand_dims, 1),
    "Squeeze": (_squeeze, 1),
}
