"""Makes graph nodes from plain arguments, for the importers of all model formats.

Tensors have no batch axis. Convolutions, pools and padding take their channels last.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from hwgen import graph
from hwgen.arrays import Floats, Shape
from hwgen.errors import InputError
from hwgen.frontend import limits
from hwgen.window import Pair, Window

# By name, or as the positions before and after each axis.
Padding = Literal["valid", "same", "causal"] | Sequence[Pair]


@dataclass(frozen=True)
class Tensor:
    """``softmax`` is the builder of a layer whose softmax these values still need."""

    index: int
    shape: Shape
    softmax: "Builder | None" = None
    probability: bool = False

    @property
    def size(self) -> int:
        return math.prod(self.shape)


class Builder:
    """Appends the nodes of the layer ``name``. ``subject`` names that layer in refusals."""

    def __init__(self, nodes: list[graph.Node], name: str, subject: str = "") -> None:
        self.nodes, self._name, self._label = nodes, name, name
        self._subject = subject or f"Layer {name!r}"

    def part(self, name: str, nodes: list[graph.Node]) -> Self:
        """For a part of the layer, such as a gate, whose nodes go into a list of their own."""
        part = copy.copy(self)
        part.nodes, part._label = nodes, f"{self._name}: {name}"
        return part

    def refusal(self, reason: str) -> InputError:
        return InputError(f"{self._subject} {reason}")

    def input(self, shape: Shape) -> Tensor:
        self.check_size(shape)
        return Tensor(0, shape)

    def finish(self, x: Tensor, y: Tensor, **about: Any) -> graph.Graph:
        """The simplified graph from ``x`` to ``y``. ``about`` has its name, parameters and loss."""
        about |= {"softmax": y.softmax is not None, "probability": y.probability and y.size == 1}
        nodes = tuple(self.nodes[: y.index])
        result = graph.simplify(graph.Graph(input_shape=x.shape, nodes=nodes, **about))
        if not result.nodes:
            raise self.refusal("computes nothing that hardware could do: it passes its input on.")
        return result

    def checked(self, array: Floats, role: str, shape: Shape) -> Floats:
        if array.shape != shape:
            raise self.refusal(
                f"needs a {role} of shape {shape}, and is given {array.shape}. "
                "The weights belong to another model."
            )
        if not np.isfinite(array).all():
            raise self.refusal(f"has NaN or infinity in its {role}. Its training diverged.")
        return array

    def check_size(self, shape: Shape) -> None:
        if not shape or min(shape) < 1:
            raise self.refusal(f"leaves no values: its output would have shape {shape}.")
        if math.prod(shape) > limits.TENSOR_VALUES:
            raise self.refusal(
                f"needs a tensor of shape {shape}, "
                f"and the limit is {limits.TENSOR_VALUES:,} values."
            )

    def check_no_softmax(self, x: Tensor) -> None:
        if x.softmax is not None:
            raise x.softmax.refusal(
                f"has a softmax that feeds {self._name!r}. Only a final softmax is "
                "supported, since it runs on the host."
            )

    def node(
        self, cls: type[graph.Node], inputs: list[Tensor], shape: Shape, **fields: Any
    ) -> Tensor:
        for x in inputs:
            self.check_no_softmax(x)
        self.check_size(shape)
        indices = tuple(x.index for x in inputs)
        self.nodes.append(cls(name=self._label, inputs=indices, shape=shape, **fields))
        return Tensor(len(self.nodes), shape)

    def reshape(self, x: Tensor, shape: Shape) -> Tensor:
        """One size may be -1."""
        known = math.prod(size for size in shape if size != -1)
        if shape.count(-1) == 1 and known > 0:
            shape = tuple(x.size // known if size == -1 else size for size in shape)
        if math.prod(shape) != x.size:
            raise self.refusal(f"can't turn shape {x.shape} into {shape}.")
        if shape == x.shape:
            return x
        # A softmax commutes with a reshape that keeps its axis.
        source = replace(x, softmax=None) if shape[-1:] == x.shape[-1:] else x
        return replace(x, index=self.node(graph.Reshape, [source], shape).index, shape=shape)

    def transpose(self, x: Tensor, axes: tuple[int, ...]) -> Tensor:
        if sorted(axes) != list(range(len(x.shape))):
            raise self.refusal(f"doesn't name each axis of its input {x.shape} once.")
        if list(axes) == sorted(axes):
            return x
        y = self.node(graph.Transpose, [x], tuple(x.shape[axis] for axis in axes), axes=axes)
        return replace(y, probability=x.probability)

    def move_axis(self, x: Tensor, source: int, destination: int) -> Tensor:
        axes = list(range(len(x.shape)))
        axes.insert(destination % len(x.shape), axes.pop(source))
        return self.transpose(x, tuple(axes))

    def affine(self, x: Tensor, gain: ArrayLike, offset: ArrayLike) -> Tensor:
        """``x * gain + offset``, broadcast as in NumPy over any axes but the batch."""
        try:
            terms = np.array([np.broadcast_to(v, (1, *x.shape))[0] for v in (gain, offset)], float)
        except ValueError:
            raise self.refusal(f"has constants that don't fit its input {x.shape}.") from None
        if not np.isfinite(terms).all():
            raise self.refusal("scales by NaN or infinity: a divisor or variance is not positive.")
        last = len(x.shape) - 1
        varying = [axis for axis in range(last + 1) if np.ptp(terms, axis=axis + 1).any()] or [last]
        if len(varying) > 1:
            flat = self.reshape(x, (x.size,))
            return self.reshape(self.affine(flat, *terms.reshape(2, -1)), x.shape)
        axis = varying[0]
        gain, offset = np.moveaxis(terms, axis + 1, -1).reshape(2, -1, x.shape[axis])[:, 0].copy()
        x = self.move_axis(x, axis, last)
        return self.move_axis(
            self.node(graph.Affine, [x], x.shape, gain=gain, offset=offset), last, axis
        )

    def add(self, terms: list[Tensor]) -> Tensor:
        return self._combine(graph.Add, terms)

    def multiply(self, factors: list[Tensor]) -> Tensor:
        return self._combine(graph.Multiply, factors)

    def _combine(self, cls: type[graph.Node], terms: list[Tensor]) -> Tensor:
        if len({x.shape for x in terms}) != 1:
            shapes = " and ".join(str(x.shape) for x in terms)
            raise self.refusal(f"broadcasts between shapes {shapes}. Give its inputs one shape.")
        total = terms[0]
        for x in terms[1:]:
            total = self.node(cls, [total, x], x.shape)
        return total

    def concatenate(self, parts: list[Tensor], axis: int) -> Tensor:
        first = parts[0].shape
        axis %= len(first)
        if len({(len(x.shape), x.shape[:axis], x.shape[axis + 1 :]) for x in parts}) != 1:
            raise self.refusal(f"can't join shapes {[x.shape for x in parts]}.")
        shape = (*first[:axis], sum(x.shape[axis] for x in parts), *first[axis + 1 :])
        return self.node(graph.Concatenate, parts, shape, axis=axis)

    def relu(self, x: Tensor, **options: float) -> Tensor:
        return self.node(graph.Relu, [x], x.shape, **options)

    def tanh(self, x: Tensor) -> Tensor:
        return self.node(graph.Tanh, [x], x.shape)

    def sigmoid(self, x: Tensor) -> Tensor:
        return replace(self.node(graph.Sigmoid, [x], x.shape), probability=True)

    def hard_sigmoid(self, x: Tensor, slope: float) -> Tensor:
        return replace(self.relu(self.affine(x, slope, 0.5), max_value=1.0), probability=True)

    def softmax(self, x: Tensor) -> Tensor:
        """Over the last axis. It only marks the tensor, and whatever computes on it is refused."""
        self.check_no_softmax(x)
        if x.shape[-1] == 1:
            raise self.refusal("has a softmax over one value, which is always 1. Use a sigmoid.")
        return replace(x, softmax=self, probability=False)

    def dense(self, x: Tensor, kernel: Floats, bias: Floats) -> Tensor:
        """Over the last axis. ``kernel`` is (inputs, outputs)."""
        window = Window.pointwise(x.size // x.shape[-1], x.shape[-1])
        shape, weights = (*x.shape[:-1], len(bias)), kernel.reshape(1, 1, x.shape[-1], len(bias))
        return self.node(graph.Linear, [x], shape, window=window, weights=weights, bias=bias)

    def convolve(self, x: Tensor, kernel: Floats, bias: Floats, **sliding: Any) -> Tensor:
        """``kernel`` is (*size, channels / groups, filters). ``sliding`` is as for ``window``."""
        window, sizes = self.window(x, kernel.shape[:-2], **sliding)
        weights = kernel.reshape(*window.kernel, *kernel.shape[-2:])
        fields = {"weights": weights, "bias": bias, "groups": x.shape[-1] // kernel.shape[-2]}
        return self.node(graph.Linear, [x], (*sizes, len(bias)), window=window, **fields)

    def pool(self, x: Tensor, kind: str, size: Shape, **sliding: Any) -> Tensor:
        """``kind`` is max or average. ``sliding`` is as for ``window``."""
        window, sizes = self.window(x, size, **sliding)
        return self.node(graph.Pool, [x], (*sizes, x.shape[-1]), window=window, kind=kind)

    def pad(self, x: Tensor, ends: Sequence[Pair]) -> Tensor:
        """With zeros. A negative number crops."""
        window, sizes = self.window(x, (1,) * len(ends), padding=ends)
        return self.node(graph.Pad, [x], (*sizes, x.shape[-1]), window=window)

    def window(
        self,
        x: Tensor,
        size: Shape,
        stride: Shape = (1, 1),
        dilation: Shape = (1, 1),
        padding: Padding = "valid",
    ) -> tuple[Window, Shape]:
        """A kernel of that size on one or two axes, and the output's length on each."""
        outputs, befores, spans = [], [], []
        for axis, (length, taps) in enumerate(zip(x.shape[:-1], size, strict=True)):
            step, reach = stride[axis], (taps - 1) * dilation[axis] + 1
            # "same" puts the odd position of padding at the end.
            half, odd = divmod(max((length - 1) // step * step + reach - length, 0), 2)
            named = {"valid": (0, 0), "same": (half, half + odd), "causal": (reach - 1, 0)}
            before, after = named[padding] if isinstance(padding, str) else padding[axis]
            outputs.append((before + length + after - reach) // step + 1)
            spans.append((outputs[-1] - 1) * step + reach)
            befores.append(before)
        self.check_size((*outputs, x.shape[-1]))
        self.check_size((*spans, x.shape[-1]))
        image = (*_pair(x.shape[:-1]), x.shape[-1])
        pairs = _pair(outputs), _pair(size), _pair(stride), _pair(dilation), _pair(befores, 0)
        return Window(image, *pairs), tuple(outputs)


def _pair(values: Sequence[int], missing: int = 1) -> Pair:
    """A sequence is an image of one column."""
    return values[0], values[1] if len(values) > 1 else missing
