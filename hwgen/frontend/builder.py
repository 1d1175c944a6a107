"""Collects graph nodes while layers are lowered."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hwgen.arrays import Floats, Shape
from hwgen.errors import InputError
from hwgen.frontend import limits
from hwgen.frontend.keras.architecture import Architecture, Layer
from hwgen.frontend.keras.settings import Settings
from hwgen.graph import Add, Affine, Concatenate, Multiply, Node, Reshape, Transpose


@dataclass(frozen=True)
class Tensor:
    """``softmax`` is the layer whose softmax is still to be applied to these values."""

    index: int
    shape: Shape
    softmax: Layer | None = None
    probability: bool = False

    @property
    def size(self) -> int:
        return math.prod(self.shape)


class Builder:
    """Appends the nodes of one call of one layer, in that layer's name or as ``label``."""

    def __init__(
        self, nodes: list[Node], layer: Layer, architecture: Architecture, label: str | None = None
    ) -> None:
        self._label = label or layer.label
        self.layer = layer
        self.settings = Settings(layer)
        self.architecture = architecture
        self._nodes = nodes

    def inside(self, layer: Layer) -> "Builder":
        """The builder for a layer that this one holds."""
        return Builder(self._nodes, layer, self.architecture)

    def refusal(self, reason: str) -> InputError:
        return self.layer.refusal(reason)

    def weight(self, role: str, shape: Shape) -> Floats:
        array = self.layer.weights[role]
        if array.shape != shape:
            raise self.refusal(
                f"needs a {role} of shape {shape}, and is given {array.shape}. "
                "The weights belong to another model."
            )
        if not np.isfinite(array).all():
            raise self.refusal(f"has NaN or infinity in its {role}. Its training diverged.")
        return array

    def axis(self, axis: int, rank: int) -> int:
        """A Keras axis, which counts the batch, as an axis of a graph tensor of that rank."""
        if not -rank <= axis <= rank or axis == 0:
            raise self.refusal(
                f"works on axis {axis}, which is the batch or lies outside its {rank + 1} axes."
            )
        return axis - 1 if axis > 0 else axis + rank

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
                f"has a softmax that feeds {self.layer.label!r}. Only a final softmax is "
                "supported, since it runs on the host."
            )

    def node(self, cls: type[Node], inputs: list[Tensor], shape: Shape, **fields: Any) -> Tensor:
        for x in inputs:
            self.check_no_softmax(x)
        self.check_size(shape)
        indices = tuple(x.index for x in inputs)
        self._nodes.append(cls(name=self._label, inputs=indices, shape=shape, **fields))
        return Tensor(len(self._nodes), shape)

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
        return replace(x, index=self.node(Reshape, [source], shape).index, shape=shape)

    def transpose(self, x: Tensor, axes: tuple[int, ...]) -> Tensor:
        if sorted(axes) != list(range(len(x.shape))):
            raise self.refusal(f"doesn't name each axis of its input {x.shape} once.")
        if list(axes) == sorted(axes):
            return x
        y = self.node(Transpose, [x], tuple(x.shape[axis] for axis in axes), axes=axes)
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
        return self.move_axis(self.node(Affine, [x], x.shape, gain=gain, offset=offset), last, axis)

    def add(self, terms: list[Tensor]) -> Tensor:
        return self._combine(Add, terms)

    def multiply(self, factors: list[Tensor]) -> Tensor:
        return self._combine(Multiply, factors)

    def _combine(self, cls: type[Node], terms: list[Tensor]) -> Tensor:
        if len({x.shape for x in terms}) != 1:
            shapes = " and ".join(str(x.shape) for x in terms)
            raise self.refusal(f"broadcasts between shapes {shapes}. Give its inputs one shape.")
        total = terms[0]
        for x in terms[1:]:
            total = self.node(cls, [total, x], x.shape)
        return total

    def concatenate(self, parts: list[Tensor], keras_axis: int) -> Tensor:
        first = parts[0].shape
        axis = self.axis(keras_axis, len(first))
        if len({(len(x.shape), x.shape[:axis], x.shape[axis + 1 :]) for x in parts}) != 1:
            raise self.refusal(f"can't join shapes {[x.shape for x in parts]}.")
        shape = (*first[:axis], sum(x.shape[axis] for x in parts), *first[axis + 1 :])
        return self.node(Concatenate, parts, shape, axis=axis)
