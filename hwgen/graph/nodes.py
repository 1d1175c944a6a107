"""The float network: a few operations that every importer lowers to.

Tensors are row-major and have no batch axis. Tensor 0 is the graph's input, and tensor ``i + 1``
is the output of node ``i``. ``name`` is the user's text, and need not be unique.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal

from hwgen.arrays import Floats, Shape
from hwgen.rules import Operation
from hwgen.tasks.base import Evidence, Loss, Task
from hwgen.tasks.choice import choose_task
from hwgen.window import Window


@dataclass(frozen=True, eq=False, kw_only=True)
class Node(Operation):
    """An ``elementwise`` node applies one function at every index. An ``additive`` one only adds
    or compares constant multiples of its inputs. It is safe to claim neither. One that lowers to a
    layer without arithmetic must say that it ``rearranges``: no activation can be fused with it.
    """

    elementwise: ClassVar[bool] = False
    additive: ClassVar[bool] = False
    rearranges: ClassVar[bool] = False

    name: str
    inputs: tuple[int, ...]
    shape: Shape

    @property
    def selects(self) -> bool:
        """Whether every output is one of the input values, or zero."""
        return self.rearranges


@dataclass(frozen=True, eq=False, kw_only=True)
class Linear(Node, tag="Linear"):
    """A dense layer or any convolution. Padding reads as zero.

    ``weights`` is (kernel rows, kernel columns, input channels / groups, output channels).
    Output channel ``o`` belongs to group ``o // (output channels / groups)``.
    """

    additive = True

    window: Window
    weights: Floats
    bias: Floats
    groups: int = 1

    @property
    def products(self) -> int:
        return self.weights.size * self.window.positions


@dataclass(frozen=True, eq=False, kw_only=True)
class Affine(Node, tag="Affine"):
    """``x * gain + offset``, each as long as the last axis."""

    gain: Floats
    offset: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Pool(Node, tag="Pool"):
    """Padding neither wins a maximum nor counts in an average."""

    additive = True

    window: Window
    kind: Literal["max", "average"]

    @property
    def selects(self) -> bool:
        return self.kind == "max"


@dataclass(frozen=True, eq=False, kw_only=True)
class Pad(Node, tag="Pad"):
    """Zero padding and cropping, as a window with one tap."""

    selects = True

    window: Window


@dataclass(frozen=True, eq=False, kw_only=True)
class Relu(Node, tag="Relu"):
    """``min(x, max_value)`` above ``threshold``, else ``negative_slope * (x - threshold)``."""

    elementwise = True

    negative_slope: float = 0.0
    max_value: float | None = None
    threshold: float = 0.0

    @property
    def plain(self) -> bool:
        return not (self.negative_slope or self.threshold or self.max_value is not None)


class Curve(Node):
    """An activation that hardware approximates by a piecewise-linear function."""

    elementwise = True


class Sigmoid(Curve, tag="Sigmoid"):
    pass


class Tanh(Curve, tag="Tanh"):
    pass


class Add(Node, tag="Add"):
    """The sum of two tensors of one shape."""

    elementwise = additive = True


class Multiply(Node, tag="Multiply"):
    """The product of two tensors of one shape, element by element."""

    elementwise = True


@dataclass(frozen=True, eq=False, kw_only=True)
class Concatenate(Node, tag="Concatenate"):
    rearranges = True

    axis: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Transpose(Node, tag="Transpose"):
    rearranges = True

    axes: tuple[int, ...]


class Reshape(Node, tag="Reshape"):
    rearranges = True


@dataclass(frozen=True, eq=False, kw_only=True)
class Recurrent(Node, tag="Recurrent"):
    """Runs the nodes of ``cell`` once for each of its input's ``rows``. They work on vectors.

    The cell numbers its own tensors: 0 is the row, the states follow, and then each node's output.
    States start at zero. After a step, state ``k`` takes the value of tensor ``states[k]``.

    A step's output is its new first state. ``keep`` chooses the ``last`` step's, those of all
    ``steps`` in the order in which they ran, or all in the order of their ``rows``.
    """

    rows: int
    cell: tuple[Node, ...]
    states: tuple[int, ...]
    keep: Literal["last", "steps", "rows"] = "last"
    backwards: bool = False

    @property
    def state_shapes(self) -> tuple[Shape, ...]:
        return tuple(self.cell[tensor - 1 - len(self.states)].shape for tensor in self.states)


@dataclass(frozen=True, eq=False, kw_only=True)
class Graph:
    """Nodes in evaluation order. The last one's output is the graph's.

    A final softmax over the last axis is no node: it stays on the host. ``probability`` marks a
    single output that a sigmoid or hard sigmoid made, whose class is 1 from one half up.
    ``loss`` is the kind that the model was trained with, and ``stated_task`` the user's ``--task``.
    """

    name: str
    input_shape: Shape
    nodes: tuple[Node, ...]
    parameters: int
    softmax: bool = False
    probability: bool = False
    loss: Loss | None = None
    stated_task: str = "auto"

    @cached_property
    def task(self) -> Task:
        bounded = self.probability or self._holds_probabilities(len(self.nodes))
        sigmoid = self.probability or (bounded and math.prod(self.output_shape) > 1)
        evidence = Evidence(
            input_shape=self.input_shape,
            shape=self.output_shape,
            activation="softmax" if self.softmax else "sigmoid" if sigmoid else "other",
            probabilities=bounded,
            loss=self.loss,
        )
        return choose_task(evidence, self.stated_task)

    def _holds_probabilities(self, tensor: int) -> bool:
        """Whether a sigmoid or hard sigmoid made it, and nothing since could leave 0 to 1."""
        if not tensor:
            return False
        node = self.nodes[tensor - 1]
        if node.selects or isinstance(node, Pool | Multiply):
            return all(map(self._holds_probabilities, set(node.inputs)))
        if isinstance(node, Relu):
            return (node.max_value, node.negative_slope) == (1, 0)
        return isinstance(node, Sigmoid)

    @property
    def shapes(self) -> tuple[Shape, ...]:
        return (self.input_shape, *(node.shape for node in self.nodes))

    @property
    def output_shape(self) -> Shape:
        return self.shapes[-1]

    @property
    def products(self) -> int:
        """The products of a weight and a value in one inference."""
        return sum(runs * node.products for node, runs in self.linears())

    def operations(self) -> Iterator[tuple[Node, int]]:
        """Every node in order, with a cell's in its layer's place, and how often each runs."""
        for node in self.nodes:
            inner, runs = (node.cell, node.rows) if isinstance(node, Recurrent) else ((node,), 1)
            yield from ((part, runs) for part in inner)

    def linears(self) -> Iterator[tuple[Linear, int]]:
        """Every Linear in order, those in cells too, and how often an inference runs it."""
        return ((node, runs) for node, runs in self.operations() if isinstance(node, Linear))
