"""One figure that a view puts first."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Headline:
    """``value`` is None where the stage did not run."""

    title: str
    value: str | None
    detail: str
