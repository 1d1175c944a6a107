from hwgen.targets import FAMILIES, Target
from hwgen.targets.board import Board


def board_target(board: Board) -> Target:
    return FAMILIES[board.target].target(board)
