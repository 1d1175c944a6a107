"""The layers of an integer network. Plain data: ``golden`` and ``rtl`` each read it on their own.

Tensors are flat and row-major, so a reshape is no layer. Tensor 0 is the network's input, and
tensor ``i + 1`` is the output of layer ``i``. ``name`` is the user's text.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from hwgen.arrays import Floats, Ints, Shape
from hwgen.network.formats import Format
from hwgen.rules import Operation
from hwgen.window import Window

MAX_SHIFT = 48


@dataclass(frozen=True, kw_only=True)
class Piecewise:
    """A piecewise-linear function of a code in the format ``input``.

    ``f(a) = (slopes[k] * a + offsets[k]) >> shift``, where ``k`` counts the ``breaks`` that are at
    most ``a``. With ``mirror`` set, a negative ``x`` gives ``mirror - f(-x)``. Each signed digit
    of a slope costs an adder.
    """

    kind: str
    input: Format
    breaks: tuple[int, ...]
    slopes: tuple[int, ...]
    offsets: tuple[int, ...]
    shift: int
    mirror: int | None = None

    def __post_init__(self) -> None:
        if not len(self.slopes) == len(self.offsets) == len(self.breaks) + 1:
            raise ValueError(f"{len(self.breaks)} breaks need one more slope and offset than that")
        if any(left >= right for left, right in pairwise(self.breaks)):
            raise ValueError(f"Breaks must rise, not {self.breaks}")
        if not 0 <= self.shift <= MAX_SHIFT:
            raise ValueError(f"A shift is 0 to {MAX_SHIFT}, not {self.shift}")


@dataclass(frozen=True, eq=False, kw_only=True)
class Meaning:
    """What a layer's integers stand for, so that new weights can be fitted. Engines ignore it.

    A real value is ``scale * integer + offset``: of input codes by input channel, and of sums by
    output channel.
    """

    input_scale: Floats
    input_offset: Floats
    sum_scale: Floats
    sum_offset: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Layer(Operation):
    name: str
    inputs: tuple[int, ...]
    shape: Shape
    format: Format

    @property
    def size(self) -> int:
        return math.prod(self.shape)


@dataclass(frozen=True, eq=False, kw_only=True)
class Arithmetic(Layer):
    """A layer that forms an exact sum, and then requantises it.

    1. Divide by ``2 ** shift``, and round to nearest, a half upwards.
    2. With an ``activation``: saturate to its input format, and apply it.
    3. Saturate to ``format``. An unsigned format is thereby a ReLU.

    ``shift`` holds one number. A ``Linear`` layer may hold one for each output channel.
    """

    shift: Ints
    activation: Piecewise | None = None

    def __post_init__(self) -> None:
        if self.shift.dtype != np.int64 or self.shift.shape not in self._shift_shapes():
            raise ValueError(f"Layer {self.name!r} has a shift of the wrong type or shape")
        if self.shift.min() < 0 or self.shift.max() > MAX_SHIFT:
            raise ValueError(f"A shift is 0 to {MAX_SHIFT}, not {self.shift}")

    def _shift_shapes(self) -> tuple[Shape, ...]:
        return ((1,),)


@dataclass(frozen=True, eq=False, kw_only=True)
class Linear(Arithmetic, tag="Linear"):
    """A dense layer or any convolution, plus its bias. Padding reads as code 0.

    ``weights`` is (kernel rows, kernel columns, input channels / groups, output channels).
    Output channel ``o`` belongs to group ``o // (output channels / groups)``. ``scheme`` tells
    people how the weights were chosen; engines look at the weights alone.

    ``levels`` is a codebook: sizes that rise from 0, among them that of every weight. An engine
    may then store a weight as its sign and the index of its level.
    """

    window: Window
    weights: Ints
    bias: Ints
    groups: int = 1
    scheme: str = ""
    levels: tuple[int, ...] = ()
    meaning: Meaning | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.weights.dtype != np.int64 or self.bias.dtype != np.int64:
            raise ValueError(f"Layer {self.name!r} needs int64 weights and biases")
        if self.groups < 1 or self.window.channels % self.groups or self.channels % self.groups:
            raise ValueError(f"Layer {self.name!r} can't split into {self.groups} groups")
        expected = (*self.window.kernel, self.window.channels // self.groups, self.channels)
        if self.weights.shape != expected or self.bias.shape != (self.channels,):
            raise ValueError(f"Layer {self.name!r} needs weights of {expected}, a bias a channel")
        if self.levels:
            rising = self.levels[0] == 0 and all(a < b for a, b in pairwise(self.levels))
            if not rising or not np.isin(np.abs(self.weights), self.levels).all():
                raise ValueError(f"Layer {self.name!r} needs levels from 0 up, one for each weight")

    @property
    def channels(self) -> int:
        return int(self.weights.shape[-1])

    def _shift_shapes(self) -> tuple[Shape, ...]:
        return ((1,), (self.channels,))


@dataclass(frozen=True, eq=False, kw_only=True)
class Pool(Arithmetic, tag="Pool"):
    """The greatest or the sum of a window's taps, channel by channel. Padding takes no part.

    A window wholly in the padding gives 0, so a sum of one tap pads or crops.
    """

    window: Window
    kind: Literal["max", "sum"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Add(Arithmetic, tag="Add"):
    """The sum of one or two tensors, each shifted left by its entry of ``align``.

    With one input it rescales, or applies an activation on its own.
    """

    align: tuple[int, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.align) != len(self.inputs) or not 1 <= len(self.inputs) <= 2:
            raise ValueError(f"Layer {self.name!r} needs one or two inputs, each with an alignment")
        if min(self.align) < 0 or max(self.align) > MAX_SHIFT:
            raise ValueError(f"An alignment is 0 to {MAX_SHIFT}, not {self.align}")


class Multiply(Arithmetic, tag="Multiply"):
    """The product of two tensors, element by element."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.inputs) != 2:
            raise ValueError(f"Layer {self.name!r} needs two inputs, not {len(self.inputs)}")


@dataclass(frozen=True, eq=False, kw_only=True)
class Concatenate(Layer, tag="Concatenate"):
    """Reads each input as ``rows`` rows, and joins them side by side. Codes don't change."""

    rows: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Transpose(Layer, tag="Transpose"):
    """Axis ``k`` of the output is axis ``axes[k]`` of the input. Codes don't change."""

    axes: tuple[int, ...]

    def __post_init__(self) -> None:
        if sorted(self.axes) != list(range(len(self.shape))):
            raise ValueError(f"Axes {self.axes} don't permute a shape of {self.shape}")

    @property
    def input_shape(self) -> Shape:
        return tuple(self.shape[self.axes.index(axis)] for axis in range(len(self.axes)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Recurrent(Layer, tag="Recurrent"):
    """Reads its input as ``rows`` rows, and runs the layers of ``cell`` once for each.

    The cell numbers its own tensors: 0 is the row, the states follow, and then each layer's
    output. All states start at code 0. After a step, state ``k`` takes the codes of tensor
    ``states[k]``, which must be a layer's output, and so has that layer's size and format.

    A step's output is its new first state. ``keep`` chooses the ``last`` step's, those of all
    ``steps`` in the order in which they ran, or all in the order of their ``rows``. The two
    orders differ only ``backwards``, which starts at the last row.
    """

    rows: int
    cell: tuple[Layer, ...]
    states: tuple[int, ...]
    keep: Literal["last", "steps", "rows"] = "last"
    backwards: bool = False

    def __post_init__(self) -> None:
        first = 1 + len(self.states)
        if not self.states or not all(0 <= k - first < len(self.cell) for k in self.states):
            raise ValueError(f"Layer {self.name!r} must take its states from its cell's layers")
        if any(isinstance(layer, Recurrent) for layer in self.cell):
            raise ValueError(f"Layer {self.name!r} can't hold another recurrent layer")
        if self.rows < 1 or self.keep not in ("last", "steps", "rows"):
            raise ValueError(f"Layer {self.name!r} can't keep {self.keep!r} of {self.rows} rows")
        output = self.state_layers[0]
        kept = output.size * (1 if self.keep == "last" else self.rows)
        if (self.size, self.format) != (kept, output.format):
            raise ValueError(f"Layer {self.name!r} must have its first state's size and format")

    @property
    def state_layers(self) -> tuple[Layer, ...]:
        """The layer that each state takes its codes from."""
        return tuple(self.cell[tensor - 1 - len(self.states)] for tensor in self.states)

    def cell_sizes(self, input_size: int) -> tuple[int, ...]:
        layers = (*self.state_layers, *self.cell)
        return (input_size // self.rows, *(layer.size for layer in layers))

    def cell_formats(self, input_format: Format) -> tuple[Format, ...]:
        return (input_format, *(layer.format for layer in (*self.state_layers, *self.cell)))
