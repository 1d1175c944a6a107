"""One class an inference."""

from dataclasses import dataclass

from hwgen.tasks.base import Evidence, Task
from hwgen.tasks.decisions import Decisions


@dataclass(frozen=True, kw_only=True)
class Classification(Decisions):
    """One score a class. The largest wins."""

    name = "classification"

    @classmethod
    def of(cls, evidence: Evidence) -> Task:
        return cls(shape=(evidence.size,))
