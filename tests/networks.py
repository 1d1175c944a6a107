"""Small seeded integer networks."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hwgen import golden
from hwgen.network import (
    Add,
    Concatenate,
    Format,
    Linear,
    Network,
    Piecewise,
    Pool,
    Port,
    Transpose,
)
from hwgen.window import Window


def port(shape, format):
    return Port(shape=shape, format=format, scale=np.ones(1), zero_point=np.zeros(1, np.int64))


def network_of(shape, format, layers, **options):
    output = port(layers[-1].shape, layers[-1].format)
    return Network(input=port(shape, format), output=output, layers=tuple(layers), **options)


def random_codes(network, count, seed=0):
    """Uniform input codes; the first rows are all low, all high, all zero and half zero."""
    format = network.input.format
    codes = np.random.default_rng(seed).integers(
        format.low, format.high + 1, (max(count, 4), network.input.size)
    )
    codes[0], codes[1], codes[2], codes[3, ::2] = format.low, format.high, 0, 0
    return codes[:count]


def dense_network(seed, sizes=(6, 5, 3)):
    """Power-of-two weights, ReLU between the layers, signed outputs."""
    rng = np.random.default_rng(seed)
    layers = []
    for index, (fan_in, units) in enumerate(pairwise(sizes)):
        shape = (1, 1, fan_in, units)
        last = index == len(sizes) - 2
        layers.append(
            Linear(
                name=f"dense_{index}",
                inputs=(index,),
                shape=(units,),
                format=Format(12, True) if last else Format(8, False),
                shift=np.array([4 if last else 5 + fan_in.bit_length() // 2]),
                window=Window.pointwise(1, fan_in),
                weights=rng.choice([-1, 1], shape) << rng.integers(0, 7, shape),
                bias=rng.integers(-500, 1500, units),
                scheme="shift",
            )
        )
    return network_of((sizes[0],), Format(8, True), layers)


def random_network(seed):
    """Every layer kind, with odd windows, widths and activations, and tensors read twice."""
    rng = np.random.default_rng(seed)
    shape = (int(rng.integers(1, 5)), int(rng.integers(1, 4)), int(rng.choice([1, 2, 3, 4, 6])))
    format = _format(rng)
    shapes, formats, layers = [shape], [format], []
    tensors = [rng.integers(format.low, format.high + 1, (32, math.prod(shape)))]
    for index in range(rng.integers(1, 6)):
        make = rng.choice([_linear, _linear, _linear, _pool, _add, _concatenate, _transpose])
        layer = make(rng, shapes, formats, {"name": f"layer {index}", "inputs": (index,)})
        inputs = [tensors[k] for k in layer.inputs]
        if hasattr(layer, "shift"):
            layer = _keep_alive(rng, layer, inputs)
        tensors.append(golden.run_layer(layer, inputs))
        shapes.append(layer.shape)
        formats.append(layer.format)
        layers.append(layer)
    threshold = int(np.median(tensors[-1])) if layers[-1].size == 1 else None
    return network_of(shape, format, layers, threshold=threshold)


def random_curve(rng):
    input = Format(int(rng.integers(4, 9)), bool(rng.random() < 0.85))
    breaks = np.unique(rng.integers(input.low, input.high + 1, rng.integers(0, 5)))
    return Piecewise(
        kind="random",
        input=input,
        breaks=tuple(breaks.tolist()),
        slopes=tuple(rng.integers(-12, 24, len(breaks) + 1).tolist()),
        offsets=tuple(rng.integers(-200, 400, len(breaks) + 1).tolist()),
        shift=int(rng.integers(2, 6)),
        mirror=int(rng.integers(0, 64)) if rng.random() < 0.5 else None,
    )


def _format(rng):
    return Format(int(rng.integers(3, 12)), bool(rng.random() < 0.6))


def _keep_alive(rng, layer, inputs):
    """Shifts under which most outputs neither saturate nor vanish, so that faults show."""
    curve = random_curve(rng) if rng.random() < 0.3 else None
    peak = int(np.abs(golden.layer_sums(layer, inputs)).max())
    shift = peak.bit_length() - (curve.input if curve else layer.format).bits
    shifts = np.maximum(shift + rng.integers(-1, 2, len(layer.shift)), 0)
    return replace(layer, shift=shifts, activation=curve)


def random_window(rng, shape):
    axes = []
    for size in shape[:2]:
        kernel, stride, dilation = (int(rng.choice(c)) for c in ([1, 2, 3], [1, 1, 2], [1, 1, 2]))
        before = int(rng.integers(-1 if size > 2 else 0, kernel + 1))
        output = int(np.clip(-(-size // stride) + rng.integers(-1, 2), 1, 4))
        axes.append((output, kernel, stride, dilation, before))
    return Window(shape, *zip(*axes, strict=True))


def _linear(rng, shapes, formats, common):
    dense = rng.random() < 0.3
    window = Window.pointwise(1, math.prod(shapes[-1])) if dense else random_window(rng, shapes[-1])
    divisors = [g for g in range(1, window.channels + 1) if window.channels % g == 0]
    groups = 1 if dense else int(rng.choice([*divisors, window.channels]))
    channels = groups * int(rng.integers(1, 7) if groups == 1 else rng.choice([1, 1, 2]))
    shape = (*window.kernel, window.channels // groups, channels)
    weights = rng.integers(-100, 101, shape) << int(rng.choice([0, 0, 3]))
    if rng.random() < 0.5:
        weights = np.sign(weights) << rng.integers(0, 7, shape)
    return Linear(
        **common,
        shape=(*window.output, channels),
        format=_format(rng),
        shift=np.zeros(int(rng.choice([1, channels])), np.int64),
        window=window,
        weights=weights * (rng.random(shape) < 0.85),
        bias=rng.integers(-300, 600, channels),
        groups=groups,
    )


def _pool(rng, shapes, formats, common):
    window = random_window(rng, shapes[-1])
    return Pool(
        **common,
        shape=(*window.output, window.channels),
        format=_format(rng),
        shift=np.zeros(1, np.int64),
        window=window,
        kind=str(rng.choice(["max", "sum"])),
    )


def _add(rng, shapes, formats, common):
    alike = [k for k, shape in enumerate(shapes) if math.prod(shape) == math.prod(shapes[-1])]
    inputs = (*common["inputs"], int(rng.choice(alike)))[: rng.choice([1, 2, 2])]
    return Add(
        name=common["name"],
        inputs=inputs,
        shape=shapes[-1],
        format=_format(rng),
        shift=np.zeros(1, np.int64),
        align=tuple(rng.integers(0, 4, len(inputs)).tolist()),
    )


def _concatenate(rng, shapes, formats, common):
    alike = [k for k, shape in enumerate(shapes) if shape[:2] == shapes[-1][:2]]
    inputs = (int(rng.choice(alike)), *common["inputs"])
    return Concatenate(
        name=common["name"],
        inputs=inputs,
        shape=(*shapes[-1][:2], sum(shapes[k][2] for k in inputs)),
        format=Format.holding(
            min(formats[k].low for k in inputs), max(formats[k].high for k in inputs)
        ),
        rows=math.prod(shapes[-1][:2]),
    )


def _transpose(rng, shapes, formats, common):
    axes = tuple(rng.permutation(3).tolist())
    shape = tuple(shapes[-1][axis] for axis in axes)
    return Transpose(**common, shape=shape, format=formats[-1], axes=axes)
