"""Results go to standard output; progress, warnings and errors to standard error."""

import contextlib
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.text import Text

from hwgen.tools.progress import Notice, Progress

out = Console(markup=False, emoji=False, highlight=False)
err = Console(markup=False, emoji=False, highlight=False, stderr=True)

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
DataOption = Annotated[
    Path | None,
    typer.Option(
        "--data",
        metavar="DIR",
        help="The data set's folder, or one that holds it. Default: $HWGEN_DATA.",
    ),
]


def print_json(content: object) -> None:
    print(json.dumps(content, indent=1, allow_nan=False))


def say(*lines: str, stream: Console = out) -> None:
    """Unwrapped, so that a path or a command can be copied whole."""
    for line in lines:
        stream.print(printable(line), soft_wrap=True)


def warn(text: str) -> None:
    _tell("Warning: ", "yellow", text)


def fail(text: str) -> None:
    _tell("Error: ", "red", text)


@contextlib.contextmanager
def status() -> Iterator[Progress]:
    """A spinner on a terminal, and a line a step in a log."""
    if not err.is_terminal:
        yield _with_notices(lambda message: say(message, stream=err))
        return
    with err.status("Starting") as spinner:
        yield _with_notices(lambda message: spinner.update(Text(printable(message))))


def _with_notices(show: Progress) -> Progress:
    """A spinner would overwrite a notice."""
    return lambda message: warn(message) if isinstance(message, Notice) else show(message)


def printable(text: str) -> str:
    """Names from users' files must not drive the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def _tell(label: str, colour: str, text: str) -> None:
    err.print(Text.assemble((label, f"bold {colour}"), printable(text)), soft_wrap=True)
