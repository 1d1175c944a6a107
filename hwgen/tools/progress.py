"""How a long stage tells its caller what it is doing."""

from collections.abc import Callable

Progress = Callable[[str], None]


class Notice(str):
    """A warning that can't wait for the report. It stays in sight after the next step starts."""


def silent(message: str) -> None:
    """The progress of a caller that wants none."""
