"""Small seeded Graphs, and ways to compare a Network with one."""

import math

import numpy as np

from hwgen import golden
from hwgen import graph as g
from hwgen.window import Window


class Builder:
    """Each method adds a node that reads ``source``, or else the last tensor."""

    def __init__(self, shape, seed=0):
        self.rng = np.random.default_rng(seed)
        self.shapes, self.nodes = [tuple(shape)], []

    @property
    def last(self):
        return len(self.nodes)

    def add(self, kind, /, shape=None, inputs=None, **fields):
        inputs = inputs or (self.last,)
        shape = tuple(int(size) for size in shape or self.shapes[inputs[0]])
        name = fields.pop("name", f"{kind.__name__.lower()}{self.last}")
        self.nodes.append(kind(name=name, inputs=inputs, shape=shape, **fields))
        self.shapes.append(shape)
        return self

    def linear(self, window, shape, groups=1, weights=None, bias=None, **fields):
        size = (*window.kernel, window.channels // groups, shape[-1])
        if weights is None:
            weights = self.rng.normal(size=size) * math.sqrt(2 / math.prod(size[:3]))
        bias = self.rng.normal(size=shape[-1]) / 5 if bias is None else np.array(bias, float)
        weights = np.reshape(weights, size).astype(float)
        return self.add(
            g.Linear, shape, window=window, weights=weights, bias=bias, groups=groups, **fields
        )

    def dense(self, units, **fields):
        *positions, channels = self.shapes[-1]
        window = Window.pointwise(math.prod(positions), channels)
        return self.linear(window, (*positions, units), **fields)

    def affine(self, gain, offset):
        return self.add(g.Affine, gain=np.array(gain, float), offset=np.array(offset, float))

    def relu(self, **fields):
        return self.add(g.Relu, **fields)

    def flatten(self):
        return self.add(g.Reshape, (math.prod(self.shapes[-1]),))

    def graph(self, **fields):
        nodes = tuple(self.nodes)
        return g.Graph(name="test", input_shape=self.shapes[0], nodes=nodes, parameters=0, **fields)


def dense_graph(seed=0, sizes=(12, 24, 16, 4)):
    builder = Builder(sizes[:1], seed)
    for units in sizes[1:-1]:
        builder.dense(units).relu()
    return builder.dense(sizes[-1]).graph(softmax=True)


def normal_samples(graph, count, seed=1):
    return np.random.default_rng(seed).normal(size=(count, *graph.input_shape))


def integer_outputs(network, x):
    return golden.run(network, golden.encode(network, x))


def agreement(graph, network, x):
    classes = golden.classify(network, integer_outputs(network, x))
    return 100 * np.mean(classes == g.classify(graph, g.run(graph, x)))


def output_error(graph, network, x):
    """RMS error over the spread of the float scores."""
    exact = g.run(graph, x)
    error = golden.decode(network, integer_outputs(network, x)) - exact
    spread = max(exact.std(), 0.02 * np.abs(exact).max()) or 1
    return math.sqrt(np.mean(error**2)) / spread


def random_graph(seed, jumps=True):
    """Any node kinds in any order. Without ``jumps``, every activation is continuous."""
    rng = np.random.default_rng(seed)
    builder = Builder(rng.integers(2, 6, size=3).tolist(), seed)
    moves = [_convolve, _convolve, _pool, _pad, _affine, _branch, _join, _transpose, _reshape]
    for _ in range(rng.integers(0, 7)):
        moves[rng.integers(len(moves))](builder, rng)
        while rng.random() < 0.35:
            _activate(builder, rng, jumps)
    if rng.random() < 0.5:
        builder.flatten().dense(int(rng.integers(1, 5)))
        if rng.random() < 0.4:
            _activate(builder, rng, jumps)
    return builder.graph()


def _window(shape, rng, dilate):
    kernel = [int(rng.integers(1, 4)) for _ in range(2)]
    stride = [int(rng.integers(1, 3)) for _ in range(2)]
    dilation = [int(rng.integers(1, 3)) if dilate else 1 for _ in range(2)]
    reach = [(k - 1) * d + 1 for k, d in zip(kernel, dilation, strict=True)]
    same = rng.random() < 0.5 or reach[0] > shape[0] or reach[1] > shape[1]
    output = [(shape[a] - (1 if same else reach[a])) // stride[a] + 1 for a in (0, 1)]
    before = [max((output[a] - 1) * stride[a] + reach[a] - shape[a], 0) // 2 for a in (0, 1)]
    return Window(shape, *map(tuple, (output, kernel, stride, dilation, before)))


def _convolve(builder, rng):
    window = _window(builder.shapes[-1], rng, dilate=True)
    groups = int(rng.choice([k for k in (1, 1, 2, window.channels) if window.channels % k == 0]))
    builder.linear(window, (*window.output, groups * int(rng.integers(1, 4))), groups)


def _pool(builder, rng):
    window = _window(builder.shapes[-1], rng, dilate=False)
    kind = str(rng.choice(["max", "average"]))
    builder.add(g.Pool, (*window.output, window.channels), window=window, kind=kind)


def _pad(builder, rng):
    shape = builder.shapes[-1]
    before = tuple(int(rng.integers(-(size > 1), 2)) for size in shape[:2])
    output = tuple(shape[a] + before[a] + int(rng.integers(2)) for a in (0, 1))
    builder.add(g.Pad, (*output, shape[2]), window=Window(shape, output, before=before))


def _affine(builder, rng):
    channels = builder.shapes[-1][-1]
    builder.affine(
        rng.normal(size=channels) * (rng.random(channels) > 0.1), rng.normal(size=channels)
    )


def _branch(builder, rng):
    start = builder.last
    if rng.random() < 0.8:
        builder.dense(builder.shapes[-1][-1])
    if rng.random() < 0.5:
        _activate(builder, rng, jumps=False)
    builder.add(g.Add, inputs=(start, builder.last))


def _join(builder, rng):
    start, axis, shape = builder.last, int(rng.integers(3)), list(builder.shapes[-1])
    builder.dense(int(rng.integers(1, 4)) if axis == 2 else shape[2])
    if rng.random() < 0.5:
        _activate(builder, rng, jumps=False)
    inputs = (start, builder.last, start)[: rng.integers(2, 4)]
    shape[axis] = sum(builder.shapes[tensor][axis] for tensor in inputs)
    builder.add(g.Concatenate, shape, inputs, axis=axis)


def _transpose(builder, rng):
    axes = tuple(rng.permutation(3).tolist())
    builder.add(g.Transpose, [builder.shapes[-1][axis] for axis in axes], axes=axes)


def _reshape(builder, rng):
    rows, columns, channels = builder.shapes[-1]
    shapes = [
        (rows, 1, columns * channels),
        (rows * columns, 1, channels),
        (channels, rows, columns),
    ]
    builder.add(g.Reshape, shapes[rng.integers(3)])


def _activate(builder, rng, jumps):
    options = [{}, {}, {"negative_slope": 0.3}, {"max_value": 1.0}]
    options.append({"negative_slope": 0.01, "max_value": 0.7})
    if jumps:
        options += [{"threshold": 0.4}, {"threshold": -0.5, "negative_slope": 0.2, "max_value": 2}]
    pick = rng.integers(len(options) + 2)
    if pick < len(options):
        builder.relu(**options[pick])
    else:
        builder.add((g.Sigmoid, g.Tanh)[pick - len(options)])
