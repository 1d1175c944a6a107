"""Dense layers, convolutions, pools, padding and cropping."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hwgen.arrays import Floats, Shape
from hwgen.frontend.builder import Builder, Tensor
from hwgen.frontend.keras.layers.activations import activate
from hwgen.graph import Linear, Pad, Pool
from hwgen.window import Pair, Window

Lowering = Callable[[Builder, Tensor], Tensor]


def _dense(b: Builder, x: Tensor) -> Tensor:
    units = b.settings.size("units")
    kernel = b.weight("kernel", (x.shape[-1], units))
    return activate(b, _pointwise(b, x, kernel))


def _pointwise(b: Builder, x: Tensor, kernel: Floats) -> Tensor:
    fan_in, units = kernel.shape[-2:]
    return b.node(
        Linear,
        [x],
        (*x.shape[:-1], units),
        window=Window.pointwise(x.size // fan_in, fan_in),
        weights=kernel.reshape(1, 1, fan_in, units),
        bias=_bias(b, units),
    )


def _bias(b: Builder, channels: int) -> Floats:
    used = b.settings.flag("use_bias", True)
    return b.weight("bias", (channels,)) if used else np.zeros(channels)


def _convolution(b: Builder, x: Tensor) -> Tensor:
    window, size = _kernel_window(b, x)
    filters, groups = b.settings.size("filters"), b.settings.size("groups", 1)
    if window.channels % groups or filters % groups:
        raise b.settings.unsupported("groups", "a divisor of its input and output channels")
    kernel = b.weight("kernel", (*size, window.channels // groups, filters))
    return _slide(b, x, window, kernel, _bias(b, filters), groups)


def _depthwise(b: Builder, x: Tensor, *, with_bias: bool = True) -> Tensor:
    window, size = _kernel_window(b, x)
    b.settings.choice("groups", 1)
    multiplier = b.settings.size("depth_multiplier", 1)
    kernel = b.weight("depthwise_kernel", (*size, window.channels, multiplier))
    channels = window.channels * multiplier
    bias = _bias(b, channels) if with_bias else np.zeros(channels)
    return _slide(b, x, window, kernel, bias, window.channels)


def _separable(b: Builder, x: Tensor) -> Tensor:
    x = _depthwise(b, x, with_bias=False)
    shape = (*[1] * (len(x.shape) - 1), x.shape[-1], b.settings.size("filters"))
    return _pointwise(b, x, b.weight("pointwise_kernel", shape))


def _slide(
    b: Builder, x: Tensor, window: Window, kernel: Floats, bias: Floats, groups: int
) -> Tensor:
    weights = kernel.reshape(*window.kernel, -1, len(bias))
    shape = _output_shape(x, window, len(bias))
    return b.node(Linear, [x], shape, window=window, weights=weights, bias=bias, groups=groups)


def _kernel_window(b: Builder, x: Tensor) -> tuple[Window, Shape]:
    rank = len(x.shape) - 1
    if b.architecture.backend == "theano":
        raise b.refusal("was trained on Theano, which flips kernels. Convert it to TensorFlow.")
    size = b.settings.sizes("kernel_size", rank)
    stride = b.settings.sizes("strides", rank, 1)
    dilation = b.settings.sizes("dilation_rate", rank, 1)
    if max(stride) > 1 and max(dilation) > 1:
        raise b.refusal("has both strides and dilation, on which Keras's backends disagree.")
    padding = b.settings.choice("padding", "valid", "same", *["causal"] * (rank == 1))
    return _window(b, x, size, stride, dilation, padding), size


def _window(
    b: Builder, x: Tensor, kernel: Shape, stride: Shape, dilation: Shape, padding: str
) -> Window:
    outputs, befores, spans = [], [], []
    for size, taps, step, gap in zip(x.shape[:-1], kernel, stride, dilation, strict=True):
        reach = (taps - 1) * gap + 1
        output = (size - reach) // step + 1 if padding == "valid" else -(-size // step)
        spans.append((output - 1) * step + reach)
        outputs.append(output)
        # "same" puts the odd position of padding at the end.
        befores.append(
            {"valid": 0, "causal": reach - 1}.get(padding, max(spans[-1] - size, 0) // 2)
        )
    b.check_size((*outputs, x.shape[-1]))
    b.check_size((*spans, x.shape[-1]))
    return Window(
        _image(x), _pair(outputs), _pair(kernel), _pair(stride), _pair(dilation), _pair(befores, 0)
    )


def _pool(b: Builder, x: Tensor, *, kind: str) -> Tensor:
    rank = len(x.shape) - 1
    size = b.settings.sizes("pool_size", rank, 2)
    stride = b.settings.sizes("strides", rank, size)
    padding = b.settings.choice("padding", "valid", "same")
    if padding == "same" and b.architecture.backend == "theano":
        raise b.refusal("was trained on Theano, which pads otherwise. Convert it to TensorFlow.")
    window = _window(b, x, size, stride, (1,) * rank, padding)
    return b.node(Pool, [x], _output_shape(x, window, x.shape[-1]), window=window, kind=kind)


def _global_pool(b: Builder, x: Tensor, *, kind: str) -> Tensor:
    window = Window(_image(x), (1, 1), kernel=_pair(x.shape[:-1]))
    y = b.node(Pool, [x], _output_shape(x, window, x.shape[-1]), window=window, kind=kind)
    return y if b.settings.flag("keepdims", False) else b.reshape(y, x.shape[-1:])


def _pad(b: Builder, x: Tensor, *, key: str, sign: int) -> Tensor:
    rank = len(x.shape) - 1
    amounts = b.settings.array(key)
    if rank == 2 and amounts.ndim == 1:  # one number for both ends of each axis
        amounts = amounts[:, None]
    if (
        amounts.shape not in ((), (2,), (rank, 1), (rank, 2))
        or (amounts != abs(amounts) // 1).any()
    ):
        raise b.settings.unsupported(key, "whole numbers from 0 up for both ends of each axis")
    ends = [[sign * int(end) for end in pair] for pair in np.broadcast_to(amounts, (rank, 2))]
    sizes = [size + sum(pair) for size, pair in zip(x.shape[:-1], ends, strict=True)]
    shape = (*sizes, x.shape[-1])
    b.check_size(shape)
    window = Window(_image(x), _pair(sizes), before=_pair([pair[0] for pair in ends], 0))
    return b.node(Pad, [x], shape, window=window)


def _pair(values: Shape | list[int], missing: int = 1) -> Pair:
    """A sequence is an image of one column."""
    return values[0], values[1] if len(values) > 1 else missing


def _image(x: Tensor) -> tuple[int, int, int]:
    return (*_pair(x.shape[:-1]), x.shape[-1])


def _output_shape(x: Tensor, window: Window, channels: int) -> Shape:
    return (*window.output[: len(x.shape) - 1], channels)


def _spatial(b: Builder, x: Tensor, *, lower: Lowering, rank: int, activates: bool) -> Tensor:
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
