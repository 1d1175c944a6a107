import math

import numpy as np
import pytest

from hwgen.graph import (
    Add,
    Affine,
    Concatenate,
    Graph,
    Linear,
    Pad,
    Pool,
    Relu,
    Reshape,
    Transpose,
    run,
    simplify,
)
from hwgen.window import Window


class Chain:
    """Grows a graph over tensors of two axes. Each step reads the one before."""

    def __init__(self, seed=0):
        self.rng, self.nodes, self.shapes = np.random.default_rng(seed), [], [(6, 2)]

    def then(self, cls, shape=None, inputs=None, **fields):
        shape = shape or self.shapes[-1]
        self.nodes.append(cls(name="n", inputs=inputs or (len(self.nodes),), shape=shape, **fields))
        self.shapes.append(shape)

    def window(self, taps=1, before=0, after=0):
        rows, channels = self.shapes[-1]
        taps = min(taps, rows)
        output = (rows + before + after - taps + 1, 1)
        return Window((rows, 1, channels), output, (taps, 1), before=(before, 0))

    def conv(self, padding=0, groups=1, taps=2):
        window = self.window(taps, padding)
        weights = self.rng.normal(size=(*window.kernel, window.channels // groups, 2))
        fields = {"weights": weights, "bias": self.rng.normal(size=2), "groups": groups}
        self.then(Linear, (window.output[0], 2), window=window, **fields)

    def padded(self):
        self.conv(padding=1)

    def grouped(self):
        self.conv(groups=math.gcd(2, self.shapes[-1][1]))

    def affine(self, sign=1):
        gain, offset = self.rng.uniform(0.5, 2, (2, self.shapes[-1][1]))
        self.then(Affine, gain=sign * gain, offset=offset)

    def negative(self):
        self.affine(-1)

    def uniform(self):
        ones = np.ones(self.shapes[-1][1])
        self.then(Affine, gain=2 * ones, offset=ones)

    def relu(self):
        self.then(Relu, negative_slope=0.3)

    def pool(self, kind="max"):
        self.then(Pool, window=self.window(2, before=min(2, self.shapes[-1][0]) - 1), kind=kind)

    def average(self):
        self.pool("average")

    def pad(self, before=1):
        window = self.window(before=before, after=1)
        self.then(Pad, (window.output[0], window.channels), window=window)

    def crop(self):
        self.pad(-1)

    def flatten(self):
        self.then(Reshape, (1, math.prod(self.shapes[-1])))

    def column(self):
        self.then(Reshape, (math.prod(self.shapes[-1]), 1))

    def transpose(self):
        self.then(Transpose, self.shapes[-1][::-1], axes=(1, 0))

    def earlier(self):
        """The latest tensor, and the one of its shape that is nearest before it."""
        *others, last = [i for i, shape in enumerate(self.shapes) if shape == self.shapes[-1]]
        return (others or [last])[-1], last

    def add(self):
        self.then(Add, inputs=self.earlier())

    def join(self):
        rows, channels = self.shapes[-1]
        self.then(Concatenate, (2 * rows, channels), inputs=self.earlier(), axis=0)


def simplified_kinds(steps, seed=0):
    """Also checks that simplifying keeps the function."""
    chain = Chain(seed)
    for step in steps:
        getattr(chain, step)()
    graph = Graph(name="g", input_shape=(6, 2), nodes=tuple(chain.nodes), parameters=0)
    simple, x = simplify(graph), chain.rng.normal(size=(4, 6, 2))
    assert simple.output_shape == graph.output_shape
    np.testing.assert_allclose(run(simple, x), run(graph, x), atol=1e-9)
    return " ".join(type(node).__name__ for node in simple.nodes)


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ("conv affine affine", "Linear"),
        ("conv flatten uniform", "Linear Reshape"),
        ("conv flatten affine", "Linear Reshape Affine"),
        ("conv affine add", "Linear Affine Add"),
        ("relu affine grouped", "Relu Linear"),
        ("relu affine flatten conv", "Relu Reshape Linear"),
        ("relu affine padded", "Relu Affine Linear"),
        ("relu affine pad conv", "Relu Affine Linear"),
        ("relu affine pool conv", "Relu Pool Linear"),
        ("relu negative pool conv", "Relu Affine Pool Linear"),
        ("relu negative average conv", "Relu Pool Linear"),
        ("affine affine conv", "Affine Linear"),
        ("affine flatten conv", "Affine Reshape Linear"),
        ("affine average conv", "Affine Pool Linear"),
        ("column uniform conv", "Affine Reshape Linear"),
        ("affine column uniform conv", "Affine Reshape Linear"),
        ("pad pad padded", "Linear"),
        ("crop padded", "Pad Linear"),
        ("pad pool", "Pad Pool"),
        ("transpose relu add transpose", "Relu Add"),
        ("transpose flatten conv", "Reshape Linear"),
        ("relu column transpose flatten", "Relu Reshape"),
    ],
)
def test_rewrite(steps, expected):
    assert simplified_kinds(steps.split()) == expected


def test_unread_nodes_go():
    nodes = tuple(Relu(name=name, inputs=(0,), shape=(1,)) for name in ("dead", "live"))
    graph = simplify(Graph(name="g", input_shape=(1,), nodes=nodes, parameters=0))
    assert [node.name for node in graph.nodes] == ["live"]


def test_random_chains_keep_their_function():
    steps = "conv padded grouped affine negative uniform relu pool average pad crop flatten"
    steps += " column transpose transpose add join"
    for seed in range(1000):
        simplified_kinds(np.random.default_rng(seed).choice(steps.split(), 7), seed)
