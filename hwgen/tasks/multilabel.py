"""Labels that hold or not, each on its own."""

from dataclasses import dataclass

from hwgen.tasks.decisions import Decisions


@dataclass(frozen=True, kw_only=True)
class Multilabel(Decisions):
    """One probability or logit a label."""

    name = "multilabel"

    def describe(self) -> str:
        return f"{self.width:,} labels, each 1 from {self.threshold:g} up"
