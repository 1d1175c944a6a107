"""Dense layers, convolutions, pools, padding and cropping."""

from functools import partial

import numpy as np

from hwgen.arrays import Shape
from hwgen.frontend.builder import Tensor
from hwgen.frontend.keras.builder import KerasBuilder, Lowering
from hwgen.frontend.keras.layers.activations import activate


def _dense(b: KerasBuilder, x: Tensor) -> Tensor:
    units = b.settings.size("units")
    return activate(b, b.dense(x, b.weight("kernel", (x.shape[-1], units)), b.bias((units,))))


def _convolution(b: KerasBuilder, x: Tensor) -> Tensor:
    size, sliding = _sliding(b, x)
    filters, groups = b.settings.size("filters"), b.settings.size("groups", 1)
    if x.shape[-1] % groups or filters % groups:
        raise b.settings.unsupported("groups", "a divisor of its input and output channels")
    kernel = b.weight("kernel", (*size, x.shape[-1] // groups, filters))
    return b.convolve(x, kernel, b.bias((filters,)), **sliding)


def _depthwise(b: KerasBuilder, x: Tensor, *, with_bias: bool = True) -> Tensor:
    size, sliding = _sliding(b, x)
    b.settings.choice("groups", 1)
    shape = (*size, x.shape[-1], b.settings.size("depth_multiplier", 1))
    kernel = b.weight("depthwise_kernel", shape).reshape(*size, 1, -1)
    bias = b.bias(kernel.shape[-1:]) if with_bias else np.zeros(kernel.shape[-1])
    return b.convolve(x, kernel, bias, **sliding)


def _separable(b: KerasBuilder, x: Tensor) -> Tensor:
    x = _depthwise(b, x, with_bias=False)
    shape = (*[1] * (len(x.shape) - 1), x.shape[-1], b.settings.size("filters"))
    return b.dense(x, b.weight("pointwise_kernel", shape), b.bias(shape[-1:]))


def _sliding(b: KerasBuilder, x: Tensor) -> tuple[Shape, dict[str, Shape | str]]:
    """The kernel's size, and its stride, dilation and padding."""
    rank = len(x.shape) - 1
    if b.architecture.backend == "theano":
        raise b.refusal("was trained on Theano, which flips kernels. Convert it to TensorFlow.")
    size = b.settings.sizes("kernel_size", rank)
    stride = b.settings.sizes("strides", rank, 1)
    dilation = b.settings.sizes("dilation_rate", rank, 1)
    if max(stride) > 1 and max(dilation) > 1:
        raise b.refusal("has both strides and dilation, on which Keras's backends disagree.")
    padding = b.settings.choice("padding", "valid", "same", *["causal"] * (rank == 1))
    return size, {"stride": stride, "dilation": dilation, "padding": padding}


def _pool(b: KerasBuilder, x: Tensor, *, kind: str) -> Tensor:
    rank = len(x.shape) - 1
    size = b.settings.sizes("pool_size", rank, 2)
    stride = b.settings.sizes("strides", rank, size)
    padding = b.settings.choice("padding", "valid", "same")
    if padding == "same" and b.architecture.backend == "theano":
        raise b.refusal("was trained on Theano, which pads otherwise. Convert it to TensorFlow.")
    return b.pool(x, kind, size, stride=stride, padding=padding)


def _global_pool(b: KerasBuilder, x: Tensor, *, kind: str) -> Tensor:
    y = b.pool(x, kind, x.shape[:-1])
    return y if b.settings.flag("keepdims", False) else b.reshape(y, x.shape[-1:])


def _pad(b: KerasBuilder, x: Tensor, *, key: str, sign: int) -> Tensor:
    rank = len(x.shape) - 1
    amounts = b.settings.array(key)
    if rank == 2 and amounts.ndim == 1:  # one number for both ends of each axis
        amounts = amounts[:, None]
    fits = amounts.shape in ((), (2,), (rank, 1), (rank, 2))
    if not fits or (amounts != abs(amounts) // 1).any():
        raise b.settings.unsupported(key, "whole numbers from 0 up for both ends of each axis")
    ends = np.broadcast_to(amounts, (rank, 2))
    return b.pad(x, [(sign * int(before), sign * int(after)) for before, after in ends])


def _spatial(b: KerasBuilder, x: Tensor, *, lower: Lowering, rank: int, activates: bool) -> Tensor:
    """Runs a lowering that expects the channels last on either data format."""
    if len(x.shape) != rank + 1:
        raise b.refusal(f"needs an input with {rank + 1} axes, and gets shape {x.shape}.")
    channel_axis = 0 if b.settings.channels_first() else rank
    y = lower(b, b.move_axis(x, channel_axis, rank))
    if len(y.shape) > 1:
        y = b.move_axis(y, rank, channel_axis)
    return activate(b, y) if activates else y


_SPATIAL: dict[str, Lowering] = {
    "Conv": _convolution,
    "DepthwiseConv": _depthwise,
    "SeparableConv": _separable,
    "MaxPooling": partial(_pool, kind="max"),
    "AveragePooling": partial(_pool, kind="average"),
    "GlobalMaxPooling": partial(_global_pool, kind="max"),
    "GlobalAveragePooling": partial(_global_pool, kind="average"),
    "ZeroPadding": partial(_pad, key="padding", sign=1),
    "Cropping": partial(_pad, key="cropping", sign=-1),
}
WINDOWS: dict[str, Lowering] = {
    "Dense": _dense,
    **{
        f"{kind}{rank}D": partial(_spatial, lower=lower, rank=rank, activates="Conv" in kind)
        for kind, lower in _SPATIAL.items()
        for rank in (1, 2)
    },
}
