"""Until its users import from ``flow.held_out`` and ``commands.evaluate``."""

from typing import Any

from hwgen.flow.held_out import HeldOut, find_labelled, held_out, require_held_out  # noqa: F401
from hwgen.flow.scoring import score_and_agreement


def score(*arguments: Any) -> Any:
    return score_and_agreement(*arguments)[0]


def read_labelled(path: Any, shape: Any, task: Any) -> HeldOut:
    return find_labelled(None, shape, task, path)
