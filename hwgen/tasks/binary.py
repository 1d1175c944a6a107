"""One score that says yes or no."""

from dataclasses import dataclass

from hwgen.tasks.decisions import Decisions


@dataclass(frozen=True, kw_only=True)
class Binary(Decisions):
    """The class is 1 from one half up for a probability, and from zero up for a logit."""

    name = "binary"
    one_output = True

    def describe(self) -> str:
        return f"class 1 from {self.threshold:g} up"
