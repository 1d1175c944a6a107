"""The float network: a few node kinds that every Keras layer is lowered to.

Tensors are row-major and have no batch axis. Tensor 0 is the graph's input, and tensor ``i + 1``
is the output of node ``i``. ``name`` is the user's text, and need not be unique.
"""

from dataclasses import dataclass
from typing import Literal

from hwgen.arrays import Floats, Shape
from hwgen.window import Window


@dataclass(frozen=True, eq=False, kw_only=True)
class Node:
    name: str
    inputs: tuple[int, ...]
    shape: Shape


@dataclass(frozen=True, eq=False, kw_only=True)
class Linear(Node):
    """A dense layer or any convolution. Padding reads as zero.

    ``weights`` is (kernel rows, kernel columns, input channels / groups, output channels).
    Output channel ``o`` belongs to group ``o // (output channels / groups)``.
    """

    window: Window
    weights: Floats
    bias: Floats
    groups: int = 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Affine(Node):
    """``x * gain + offset``, each as long as the last axis."""

    gain: Floats
    offset: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Pool(Node):
    """Padding neither wins a maximum nor counts in an average."""

    window: Window
    kind: Literal["max", "average"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Pad(Node):
    """Zero padding and cropping, as a window with one tap."""

    window: Window


@dataclass(frozen=True, eq=False, kw_only=True)
class Relu(Node):
    """``min(x, max_value)`` above ``threshold``, else ``negative_slope * (x - threshold)``."""

    negative_slope: float = 0.0
    max_value: float | None = None
    threshold: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Sigmoid(Node):
    pass


@dataclass(frozen=True, eq=False, kw_only=True)
class Tanh(Node):
    pass


@dataclass(frozen=True, eq=False, kw_only=True)
class Add(Node):
    """The sum of two tensors of one shape."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Concatenate(Node):
    axis: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Transpose(Node):
    axes: tuple[int, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Reshape(Node):
    pass


@dataclass(frozen=True, eq=False, kw_only=True)
class Graph:
    """Nodes in evaluation order. The last one's output is the graph's.

    A final softmax over the last axis is no node: it stays on the host. ``probability`` marks a
    single output that a sigmoid or hard sigmoid made, whose class is 1 from one half up.
    """

    name: str
    input_shape: Shape
    nodes: tuple[Node, ...]
    parameters: int
    softmax: bool = False
    probability: bool = False

    @property
    def shapes(self) -> tuple[Shape, ...]:
        return (self.input_shape, *(node.shape for node in self.nodes))

    @property
    def output_shape(self) -> Shape:
        return self.shapes[-1]
