"""Boards as data: their pins, their clocks, and the protocol of their serial link."""

from hwgen.targets.board import Board, Chip, Pin
from hwgen.targets.boards.files import board_names, load_board
from hwgen.targets.boards.rates import choose_baud, clock_divider
from hwgen.top_names import BOARD_TOP, MONITOR_TOP

__all__ = [
    "BOARD_TOP",
    "MONITOR_TOP",
    "Board",
    "Chip",
    "Pin",
    "board_names",
    "choose_baud",
    "clock_divider",
    "load_board",
]
