"""From a Graph to layers of neurons and pools that compute the same, before any scaling."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from hwgen import graph as g
from hwgen.arrays import Floats, Shape
from hwgen.graph.evaluate import tap_counts
from hwgen.network import SpikePool
from hwgen.rules import Rules
from hwgen.spiking.encoder_fit import FittedInput
from hwgen.spiking.expression import Expression, Mix, Slide, grouped, total, ungrouped
from hwgen.spiking.rates import ENCODER_TENSOR, RateLayer, RateNeurons, RateSynapses
from hwgen.spiking.refusal import refusal
from hwgen.window import Window

# Folding two linear layers into one multiplies their weights. Beyond this, neurons go between.
_MOST_FOLDED_WEIGHTS = 1 << 16
_MOST_IDLE_WEIGHTS = 1 << 22
_REGROUPED = (
    "it reads its input with other channels than the layers before gave it, and spikes can't be "
    "regrouped. Reshape, permute or join positions only ahead of a dense layer"
)


def lower(graph: g.Graph, fitted: FittedInput) -> tuple[RateLayer, ...]:
    """``graph`` comes from ``spikable``. The last layer's currents are its logits."""
    lowering, encoding = Lowering(graph, fitted), fitted.encoding
    signs = np.array([[1.0], [-1.0]])[: encoding.copies]
    decoding = sparse.kron(sparse.diags_array(fitted.gain), signs, format="csr")
    terms = (Mix(ENCODER_TENSOR, decoding),)
    start = Expression(math.prod(encoding.shape[:-1]), terms, fitted.offset, fitted.nonnegative)
    tensors = {fitted.tensor: start}
    for index, node in enumerate(graph.nodes[fitted.tensor :], fitted.tensor + 1):
        inputs = [tensors[tensor] for tensor in node.inputs]
        tensors[index] = LOWERING[node](lowering, node, *inputs)
    logits = tensors[len(graph.nodes)].flattened()
    lowering.add_neurons(graph.nodes[-1].name, logits, (logits.channels,), in_groups=False)
    return tuple(lowering.layers)


class Lowering:
    """The layers made so far."""

    def __init__(self, graph: g.Graph, fitted: FittedInput) -> None:
        self.graph = graph
        self.layers: list[RateLayer] = []
        shape = fitted.encoding.shape
        self._shapes = {ENCODER_TENSOR: (*shape[:-1], shape[-1] * fitted.encoding.copies)}

    def add_neurons(
        self,
        name: str,
        x: Expression,
        shape: Shape = (),
        *,
        cap: float | None = None,
        in_groups: bool = True,
    ) -> Expression:
        """The positive part of ``x``, as a new layer."""
        kernels: dict[tuple[int, Window], Floats] = {}
        for term in x.terms:
            if isinstance(term, Mix):
                window = Window.pointwise(x.positions, term.matrix.shape[0])
                term = Slide(term.source, window, term.matrix.toarray()[np.newaxis, np.newaxis])
            key = (term.source, term.window)
            kernels[key] = kernels.get(key, 0) + term.kernel
        synapses = []
        for (source, window), kernel in kernels.items():
            may_split = in_groups and window.channels == self._shapes[source][-1]
            weights, groups = grouped(kernel) if may_split else (kernel, 1)
            synapses.append(RateSynapses(window=window, weights=weights, groups=groups))
        layer = RateNeurons(
            name=name,
            inputs=tuple(source for source, _ in kernels),
            shape=shape if shape[-1:] == (x.channels,) else (x.positions, x.channels),
            synapses=tuple(synapses),
            bias=x.offset,
            scale=np.ones(x.channels),
            cap=cap,
        )
        return Expression.of(self.append(layer), x.positions, x.channels)

    def append(self, layer: RateLayer) -> int:
        self.layers.append(layer)
        self._shapes[ENCODER_TENSOR + len(self.layers)] = layer.shape
        return ENCODER_TENSOR + len(self.layers)

    def _as_spikes(self, name: str, x: Expression) -> Expression:
        """The same values from neurons of their own: two each, if they have either sign."""
        if x.nonnegative:
            return self.add_neurons(name, x)
        signs = sparse.kron(sparse.eye_array(x.channels), np.array([[1.0, -1.0]]))
        return self.add_neurons(name, x.mixed(signs)).mixed(signs.T)

    def convolve(self, node: g.Node, x: Expression, window: Window, kernel: Floats) -> Expression:
        growth = sum(term.kernel.size / x.channels**2 for term in x.slides)
        too_large = growth > 1 and growth * kernel.size > _MOST_FOLDED_WEIGHTS
        if too_large or not (window.identity or x.can_slide(window)):
            x = self._as_spikes(f"{node.name} input", x)
        x = _regrouped(node, x, window.channels)
        if window.identity:
            return x.mixed(kernel[0, 0])
        if window.padded and x.offset.any():
            x = self._offset_as_spikes(f"{node.name} offset", x)
        return x.slid(window, kernel)

    def average(self, node: g.Node, x: Expression, window: Window) -> Expression:
        kernel = np.tile(np.eye(window.channels) / window.taps, (*window.kernel, 1, 1))
        return self.convolve(node, x, window, kernel)

    def _offset_as_spikes(self, name: str, x: Expression) -> Expression:
        """Moves the offset into neurons that always fire, since a bias would also fill padding."""
        one = replace(x, terms=x.terms[-1:]).mixed(np.zeros((x.channels, 1)), 2.0)
        offset = self.add_neurons(name, one, cap=1.0).mixed(x.offset[np.newaxis])
        return replace(x, terms=x.terms + offset.terms, offset=np.zeros(x.channels))


def _affine(lowering: Lowering, node: g.Affine, x: Expression) -> Expression:
    if np.ptp(node.gain) == np.ptp(node.offset) == 0:
        return x.scaled(node.gain[:1], node.offset[0])
    x = _regrouped(node, x, node.shape[-1], or_flat=True)
    return x.scaled(node.gain, np.resize(node.offset, x.channels))


def _relu(lowering: Lowering, node: g.Relu, x: Expression) -> Expression:
    if x.nonnegative and node.max_value is None:
        return x
    # After regrouping, only a full matrix can connect neurons to their few inputs.
    for matrix in (term.matrix for term in x.terms if isinstance(term, Mix) and x.positions == 1):
        if math.prod(matrix.shape) > _MOST_IDLE_WEIGHTS + 64 * matrix.nnz:
            raise refusal(node, _REGROUPED)
    return lowering.add_neurons(node.name, x, node.shape, cap=node.max_value)


def _linear(lowering: Lowering, node: g.Linear, x: Expression) -> Expression:
    kernel = ungrouped(node.weights, node.groups)
    return lowering.convolve(node, x, node.window, kernel).scaled(np.ones(1), node.bias)


def _add(lowering: Lowering, node: g.Add, x: Expression, y: Expression) -> Expression:
    return total((x, y) if x.channels == y.channels else (x.flattened(), y.flattened()))


def _transpose(lowering: Lowering, node: g.Transpose, x: Expression) -> Expression:
    numbers = np.arange(math.prod(node.shape)).reshape(lowering.graph.shapes[node.inputs[0]])
    return x.flattened().placed(numbers.transpose(node.axes).ravel().argsort(), numbers.size)


def _pool(lowering: Lowering, node: g.Pool, x: Expression) -> Expression:
    window = node.window
    if node.kind == "max":
        return _max_pool(lowering, node, _regrouped(node, x, window.channels))
    mean = lowering.average(node, x, window)
    # Padding doesn't count in the mean.
    gains = window.taps / tap_counts(window)
    if len(gains) == 1:
        return mean.scaled(gains)
    return mean.flattened().scaled(np.repeat(gains, window.channels))


def _max_pool(lowering: Lowering, node: g.Pool, x: Expression) -> Expression:
    if not _rises_with_one_layer(x):
        if not x.nonnegative:
            raise refusal(
                node,
                "spike counts are never negative, and it takes the maximum of signed values. "
                "Put a ReLU directly before or after it",
            )
        x = lowering.add_neurons(f"{node.name} input", x)
    (term,) = x.terms
    shape = node.shape if node.shape[-1] == x.channels else (*node.window.output, x.channels)
    pool = SpikePool(name=node.name, inputs=(term.source,), shape=shape, window=node.window)
    terms = (replace(term, source=lowering.append(pool)),)
    return replace(x, positions=node.window.positions, terms=terms)


def _concatenate(lowering: Lowering, node: g.Concatenate, *inputs: Expression) -> Expression:
    shapes = [lowering.graph.shapes[tensor] for tensor in node.inputs]
    axis, channels = node.axis, node.shape[-1]
    starts = np.cumsum([0, *(shape[axis] for shape in shapes)])
    parts = list(zip(inputs, shapes, starts, strict=False))
    laid_out = all(x.channels == shape[-1] for x, shape, _ in parts)
    if laid_out and axis == len(node.shape) - 1:
        return total(x.placed(start + np.arange(x.channels), channels) for x, _, start in parts)
    if laid_out and len(node.shape) <= 3:
        output, shifted = (*node.shape[:-1], 1)[:2], []
        for x, shape, start in parts:
            rows, columns = (*shape[:-1], 1)[:2]
            before = (0, int(start)) if axis else (int(start), 0)
            window = Window((rows, columns, channels), (output[0], output[1]), before=before)
            shifted.append(lowering.average(node, x, window))
        return total(shifted)
    numbers = np.arange(math.prod(node.shape)).reshape(node.shape)
    places = np.split(numbers, starts[1:-1], axis)
    return total(
        x.flattened().placed(place.ravel(), numbers.size)
        for x, place in zip(inputs, places, strict=True)
    )


def _regrouped(node: g.Node, x: Expression, channels: int, *, or_flat: bool = False) -> Expression:
    if x.channels == channels:
        return x
    if or_flat or channels == x.positions * x.channels:
        return x.flattened()
    raise refusal(node, _REGROUPED)


def _rises_with_one_layer(x: Expression) -> bool:
    """Whether each channel is a rising function of the same channel of one layer's neurons."""
    term = x.terms[0]
    if len(x.terms) > 1 or not isinstance(term, Mix) or term.source == ENCODER_TENSOR:
        return False
    rows, columns = term.matrix.nonzero()
    diagonal = term.matrix.shape[0] == x.channels and np.array_equal(rows, columns)
    return diagonal and term.matrix.min() >= 0


# A rule takes the lowering, the node, and each input as an expression.
LOWERING = Rules[Callable[..., Expression]]("spiking conversion", over=g.Node)
LOWERING.update(
    {
        g.Linear: _linear,
        g.Affine: _affine,
        g.Pool: _pool,
        g.Pad: lambda lowering, node, x: lowering.average(node, x, node.window),
        g.Relu: _relu,
        g.Add: _add,
        g.Concatenate: _concatenate,
        g.Transpose: _transpose,
        g.Reshape: lambda lowering, node, x: x,
    }
)
LOWERING.refuse(g.Recurrent, because="it is recurrent. Use convolutions over time in its place")
LOWERING.refuse(g.Multiply, because="firing rates can't be multiplied. Add the tensors instead")
LOWERING.refuse(g.Sigmoid, because="a firing rate can't follow its sigmoid. Train with ReLU there")
LOWERING.refuse(g.Tanh, because="a firing rate can't follow its tanh. Train with ReLU there")
