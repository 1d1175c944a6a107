"""The clocks and baud rates that a board's oscillator gives without a PLL."""

import math

from hwgen.errors import InputError
from hwgen.targets.board import Board

_USUAL_BAUDS = (
    *(3_000_000, 2_000_000, 1_000_000, 500_000, 460_800, 250_000, 230_400, 125_000),
    *(115_200, 57_600, 38_400, 19_200, 9_600),
)
_FEWEST_BIT_CYCLES = 8
# Half of what a byte can take. The other half is the adapter's.
_BAUD_ERROR = 0.02
# Lets 12.5 / 3 be typed as 4.167.
_CLOCK_ERROR = 1e-3


def clock_divider(board: Board, clock_mhz: float | None) -> int:
    """One, or an even number, so that the clock is high for half of its cycle."""
    ratio = 1 if clock_mhz is None else board.oscillator_mhz / clock_mhz
    faster, slower = max(2 * math.floor(ratio / 2), 1), 2 * math.ceil(ratio / 2)
    for divider in (faster, slower):
        if abs(divider / ratio - 1) <= _CLOCK_ERROR:
            return divider
    choices = (1,) if ratio < 1 else (faster, slower)
    nearest = " or ".join(f"{board.oscillator_mhz / choice:.5g}" for choice in choices)
    raise InputError(
        f"The {board.title} has a {board.oscillator_mhz:g} MHz oscillator, and hwgen only divides "
        f"it, by an even number. That can't give {clock_mhz:g} MHz. Use --clock {nearest}."
    )


def clock_at_most(board: Board, limit_mhz: float) -> float:
    ratio = board.oscillator_mhz / limit_mhz
    return board.oscillator_mhz / (1 if ratio <= 1 else 2 * math.ceil(ratio / 2))


def choose_baud(board: Board, divider: int) -> int:
    """The board's own rate, or else the highest usual one below it that the clock can keep."""
    clock_hz = board.oscillator_mhz * 1e6 / divider
    for baud in (board.baud, *(rate for rate in _USUAL_BAUDS if rate < board.baud)):
        cycles = round(clock_hz / baud)
        if cycles >= _FEWEST_BIT_CYCLES and abs(clock_hz / cycles / baud - 1) <= _BAUD_ERROR:
            return baud
    raise InputError(
        f"A clock of {clock_hz / 1e6:g} MHz can't keep a usual baud rate. Use a higher --clock."
    )
