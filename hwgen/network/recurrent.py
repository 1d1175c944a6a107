"""A layer that repeats a small network along a sequence: an LSTM, a GRU, or any other cell."""

from dataclasses import dataclass
from typing import Literal

from hwgen.network.formats import Format
from hwgen.network.layers import Layer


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
