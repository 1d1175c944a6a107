from hwgen.targets.board import is_input as is_input
