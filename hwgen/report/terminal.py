"""The short summary that ends a build."""

from collections.abc import Mapping
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from hwgen.report import summary, text
from hwgen.report.migration import read_report

_STYLES = {"passed": "green", "failed": "bold red", "open": "yellow"}
_MARKS = {"passed": "ok", "failed": "FAILED", "open": "-"}
_PLAIN_SIGNS = str.maketrans({"µ": "u", "…": "...", "–": "-", "×": "x", "²": "2"})


def print_summary(report: Mapping[str, Any], console: Console, *, problems: bool = True) -> None:
    """Prints the verdict, the checks, the headline figures and the notes.

    Warnings and failures follow, unless the caller prints such ``problems`` elsewhere. The verdict
    takes account of failures either way.
    """
    record = read_report(report)

    def plain(content: str, style: str = "") -> Text:
        """Text that Rich takes as it is, and that the console can encode."""
        content = text.printable(content, keep="\n")
        if not console.encoding.startswith("utf"):
            encoded = content.translate(_PLAIN_SIGNS).encode(console.encoding, "backslashreplace")
            content = encoded.decode(console.encoding)
        return Text(content, style)

    verdict = summary.verdict(record)
    name = text.label(record["model"]["name"] or "design", 60)
    state = plain(verdict.title.lower(), f"bold {_STYLES[verdict.state]}")
    console.print(Text.assemble(plain(name, "bold"), ": ", state))
    console.print(plain(summary.describe(record), "dim"))

    table = Table(box=None, show_header=False, padding=(0, 0, 0, 2))
    for no_wrap in (True, True, False):
        table.add_column(no_wrap=no_wrap, overflow="fold")
    for check in [*summary.checks(record), *summary.system_checks(record)]:
        mark = plain(_MARKS[check.state], _STYLES[check.state])
        table.add_row(plain(check.title), mark, plain(check.detail))
    for headline in summary.all_headlines(record):
        if headline.value is not None:
            table.add_row(
                plain(headline.title), plain(headline.value, "bold"), plain(headline.detail)
            )
    console.print(table)

    kinds = [(record["notes"], "Note: ", "dim")]
    if problems:
        kinds.append((record["warnings"], "Warning: ", "yellow"))
        kinds.append((record["failures"], "Failed: ", "bold red"))
    for messages, prefix, style in kinds:
        for message in messages:
            # Left to the terminal to wrap, so that a path or an option can be copied whole.
            line = Text.assemble(plain(prefix, style), plain(text.message(message)))
            console.print(line, soft_wrap=True)
