"""A family's carry chain: what one place can add, what it costs, and the cells that it becomes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

# The states of a chain between two columns. With SAVED, a three-input place hands on two carries.
# ODD counts the places, where a cell holds two.
CLOSED, CARRY, SAVED = 0, 1, 2
ODD = SAVED

# A bit is twice its net's number, plus 1 if it is the net's inverse. Net 0 is the constant.
Bit = int
ZERO, ONE = 0, 1
LOW, HIGH = "1'b0", "1'b1"
# The cells that are no primitives: an inverter from A to Y, and the sum Y of all its inputs.
NOT, SUM = "not", "sum"
# The truth tables of a LUT's pins themselves. A function of them is its own table.
PINS = (0xAAAAAAAA, 0xCCCCCCCC, 0xF0F0F0F0, 0xFF00FF00, 0xFFFF0000)
ALL = 0xFFFFFFFF
Pins = dict[str, list[str]]


class Move(NamedTuple):
    """Takes ``bits`` of a column and gives one back. ``plain`` of them can't be inverted for free.

    A move to CLOSED gives the carry back. ``luts`` also prices a LUT that only passes a signal on.
    """

    before: int
    after: int
    bits: int
    luts: float
    plain: int = 0
    needs_constant: bool = False


@dataclass(frozen=True, kw_only=True)
class CarryChain:
    """A chain adds ``operands`` numbers, at about ``bit_luts`` for each bit that it removes.

    With ``rigid_carry`` the carry logic can't invert an operand. A chain then takes only true or
    only inverted bits, and its LUTs give each sum in the form that its first reader wants.
    """

    operands: int
    bit_luts: float
    chain_luts: float
    moves: tuple[Move, ...]
    # Adds a chain's cells, under a name and in a pipeline stage.
    build: Callable[["ChainNetlist", "Chain", str, int], None]
    # For estimates: LUTs for each bit of each term, as in a 32 × 32 matrix, and placed LUTs a cell.
    term_bit_luts: float
    placed_per_cell: float = 1.0
    rigid_carry: bool = False


class Chain(NamedTuple):
    """Adds ``carry_in`` and the bits of ``places``, the lowest place first.

    The sum is on the nets from ``first_net`` up: one a place, and one more with ``carries_out``. A
    place of three or four bits, and one of two that follows such a place, adds its first three
    ahead of the chain. With ``inverted``, the chain works on the inverse of every signal.
    """

    carry_in: Bit
    places: list[list[Bit]]
    first_net: int
    carries_out: bool
    inverted: bool

    @property
    def nets(self) -> range:
        return range(self.first_net, self.first_net + len(self.places) + self.carries_out)

    @property
    def operands(self) -> list[Bit]:
        return [self.carry_in, *(bit for place in self.places for bit in place)]


class Cell(NamedTuple):
    """A pin has a wire for each bit, the lowest first. A parameter is text, or bits and value."""

    type: str
    name: str
    parameters: dict[str, str | tuple[int, int]]
    inputs: Pins
    outputs: Pins


class Reading(NamedTuple):
    """A bit is this wire, or with ``inverse`` its opposite. A constant is on LOW."""

    wire: str
    inverse: bool


@dataclass
class ChainNetlist:
    """Cells and registers on named one-bit wires.

    For each net, ``flipped`` says that it is driven inverted, and ``first_stages`` where it starts.
    ``registers`` has, for each stage, the registers that end it and what each takes.
    """

    flipped: Sequence[bool]
    first_stages: Sequence[int]
    inputs: list[str]
    outputs: list[str] = field(default_factory=list)
    cells: list[Cell] = field(default_factory=list)
    registers: dict[int, dict[str, str]] = field(default_factory=dict)
    _inverted: set[str] = field(default_factory=set)

    def add(
        self, type: str, name: str, inputs: Pins, outputs: Pins, **parameters: str | tuple[int, int]
    ) -> None:
        self.cells.append(Cell(type, name, parameters, inputs, outputs))

    def read(self, bit: Bit, stage: int) -> Reading:
        net = bit >> 1
        if not net:
            return Reading(LOW, bool(bit))
        wire = net_name(net)
        for earlier in range(self.first_stages[net], stage):
            register = f"{net_name(net)}_stage{earlier + 1}"
            self.registers.setdefault(earlier, {})[register] = wire
            wire = register
        return Reading(wire, bool(bit & 1) != self.flipped[net])

    def plain(self, bit: Bit, stage: int) -> str:
        """A wire that carries the bit itself."""
        wire, inverse = self.read(bit, stage)
        if not inverse:
            return wire
        if wire == LOW:
            return HIGH
        if wire not in self._inverted:
            self._inverted.add(wire)
            self.add(NOT, f"{wire}_inverter", {"A": [wire]}, {"Y": [f"{wire}_n"]})
        return f"{wire}_n"


def net_name(net: int) -> str:
    return f"n{net}"


def truth_tables(readings: Sequence[Reading]) -> list[int]:
    """Of bits on a LUT's pins, in order."""
    return [
        (0 if wire == LOW else pin) ^ (ALL * inverse)
        for (wire, inverse), pin in zip(readings, PINS, strict=False)
    ]
