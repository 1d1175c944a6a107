"""Runs a page's examples in this process, in the working folder.

A build stops at the Verilog unless it says ``--until``: other tests simulate and synthesise.
"""

import contextlib
import io
import warnings
from pathlib import Path

from tests.docs.checks import command_line, commands
from tests.docs.pages import Page


def run_page(page: Page, done: set[tuple[str, ...]]) -> None:
    """Its Python blocks share their names. A command in ``done`` is not run again."""
    names: dict[str, object] = {}
    for example in page.examples():
        try:
            if example.file:
                Path(example.file).write_text(example.text, encoding="utf-8")
            if example.language == "python" and example.runs(example.text):
                with warnings.catch_warnings(action="ignore", category=UserWarning):
                    exec(compile(example.text, example.place, "exec"), names)
            elif example.language == "sh":
                for words in map(tuple, commands(example)):
                    if words[0] == "hwgen" and example.runs(" ".join(words)) and words not in done:
                        done.add(words)
                        _run_hwgen(list(words[1:]))
        except Exception as error:
            error.add_note(f"In the example at {example.place}")
            raise


def _run_hwgen(arguments: list[str]) -> None:
    if arguments[0] == "build" and "--until" not in arguments:
        arguments += ["--until", "rtl"]
    with contextlib.redirect_stderr(io.StringIO()) as messages:
        status = command_line().main(arguments[:], "hwgen", standalone_mode=False)
    assert not status, f"hwgen {' '.join(arguments)} exits with {status}:\n{messages.getvalue()}"
