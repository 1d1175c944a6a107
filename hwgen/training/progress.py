"""How a training reports its loss, and its failure."""

from collections.abc import Callable

from hwgen.errors import InputError

# The share of the work that is done, and the latest loss.
OnStep = Callable[[float, float], None]


class Diverged(InputError):
    def __init__(self) -> None:
        super().__init__("Training diverged. Lower the recipe's learning_rate.")


def within(on_step: OnStep, start: float, size: float, total: float) -> OnStep:
    """For the part of the work from ``start`` to ``start + size``, out of ``total``."""
    return lambda done, loss: on_step((start + done * size) / total, loss)
