"""What one place of each target's carry chain can add, and what it costs."""

from dataclasses import dataclass
from typing import NamedTuple

# The states of a chain between two columns. With SAVED, a three-input place hands on two carries.
# ODD counts the places, where a cell holds two.
CLOSED, CARRY, SAVED = 0, 1, 2
ODD = SAVED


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
class Fabric:
    """A chain adds ``operands`` numbers, at about ``bit_luts`` for each bit that it removes.

    With ``rigid_carry`` the carry logic can't invert an operand. A chain then takes only true or
    only inverted bits, and its LUTs give each sum in the form that its first reader wants.
    """

    name: str
    operands: int
    bit_luts: float
    chain_luts: float
    moves: tuple[Move, ...]
    rigid_carry: bool = False


_PASSING = 0.3

FABRICS = {
    # The bypass pin of a chain's first place brings either a fourth bit or the carry in. A constant
    # carry needs no pin.
    "artix7": Fabric(
        name="artix7",
        operands=3,
        bit_luts=0.55,
        chain_luts=0.3,
        moves=(
            Move(CLOSED, SAVED, 5, 1, plain=2, needs_constant=True),
            Move(CLOSED, SAVED, 4, 1, plain=1),
            Move(CLOSED, CARRY, 3, 1, plain=1),
            Move(CLOSED, CARRY, 2, 1),
            Move(SAVED, SAVED, 3, 1),
            Move(SAVED, SAVED, 2, 1),
            Move(SAVED, CARRY, 1, 1),
            Move(SAVED, CARRY, 0, _PASSING),
            Move(CARRY, SAVED, 4, 1, plain=1),
            Move(CARRY, SAVED, 3, 1),
            Move(CARRY, CARRY, 2, 1),
            Move(CARRY, CARRY, 1, _PASSING, plain=1),
            Move(CARRY, CLOSED, 0, 0),
        ),
    ),
    # A cell is paid for as its first place is taken.
    "ecp5": Fabric(
        name="ecp5",
        operands=2,
        bit_luts=1.2,
        chain_luts=1.5,
        moves=(
            Move(CLOSED, ODD, 3, 2, plain=1),
            Move(CLOSED, ODD, 2, 2),
            Move(ODD, CARRY, 2, 0),
            Move(ODD, CARRY, 1, 0),
            Move(ODD, CLOSED, 0, 0),
            Move(CARRY, ODD, 2, 2),
            Move(CARRY, ODD, 1, 2),
            Move(CARRY, CLOSED, 0, 2),
        ),
    ),
    # A carry takes a logic cell to enter the chain, and one to leave it.
    "ice40": Fabric(
        name="ice40",
        operands=2,
        bit_luts=1.25,
        chain_luts=2,
        rigid_carry=True,
        moves=(
            Move(CLOSED, CARRY, 3, 2, plain=3),
            Move(CLOSED, CARRY, 2, 1, plain=2),
            Move(CARRY, CARRY, 2, 1, plain=2),
            Move(CARRY, CARRY, 1, 1, plain=1),
            Move(CARRY, CLOSED, 0, 1),
        ),
    ),
}
