"""Small seeded graphs that can spike."""

import numpy as np

from hwgen import graph as g
from hwgen.window import Window
from tests.quantize.graphs import Builder


def along(builder, taps, stride=1, padded=False):
    """A window along the rows of the builder's last tensor."""
    length, channels = builder.shapes[-1]
    output = -(-length // stride) if padded else (length - taps) // stride + 1
    before = (taps // 2 if padded else 0, 0)
    return Window((length, 1, channels), (output, 1), (taps, 1), (stride, 1), before=before)


def convolve(builder, channels, taps=3, **fields):
    window = along(builder, taps, padded=True)
    return builder.linear(window, (window.positions, channels), **fields)


def pool(builder, kind, taps=2, stride=2, **fields):
    window = along(builder, taps, stride)
    shape = (window.positions, window.channels)
    return builder.add(g.Pool, shape, window=window, kind=kind, **fields)


def residual_graph(seed=0):
    """A convolution, both pools, a residual link, a depthwise layer and a concatenation."""
    builder = Builder((16, 2), seed)
    skip = pool(convolve(builder, 6).relu(), "max").last
    convolve(convolve(builder, 6, groups=6).relu(), 6)
    builder.add(g.Add, inputs=(builder.last, skip)).relu()
    builder.add(g.Concatenate, (8, 12), inputs=(builder.last, skip), axis=1)
    pool(builder, "average").flatten().dense(16).relu().dense(3)
    return balanced(builder.graph(softmax=True))


def balanced(graph):
    """With the last bias moved so that normal inputs give every class."""
    x = np.random.default_rng(9).normal(size=(500, *graph.input_shape))
    graph.nodes[-1].bias[...] -= g.trace(graph, x)[-1].mean(axis=0)
    return graph
