"""``hwgen monitor``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hwgen.cli import console
from hwgen.cli.console import JsonFlag
from hwgen.cli.declared import Given, with_options
from hwgen.commands.monitor.options import Connection, Playback
from hwgen.options import options_of

if TYPE_CHECKING:
    from hwgen.commands.monitor.readings import MonitorResult
    from hwgen.tasks import Task

_INTERRUPTED = 130


@with_options(connection=options_of(Connection).values(), playback=options_of(Playback).values())
def monitor(
    design: Annotated[Path, typer.Argument(help="A folder from `hwgen build --board`.")],
    recording: Annotated[
        Path | None,
        typer.Argument(
            readable=False,
            help="A recording or a table. Default: the design's vectors, or a made-up signal.",
        ),
    ] = None,
    *,
    connection: Given,
    playback: Given,
    json: JsonFlag = False,
) -> None:
    """Play a recording through a board, and check each answer against the golden model."""
    from hwgen.cli.live_view import LiveView
    from hwgen.commands.monitor.playing import play
    from hwgen.commands.monitor.readings import describe
    from hwgen.commands.program import chip_of
    from hwgen.flow.design import Design

    opened = Design.load(design)
    chip_of(opened)
    board, played = Connection(**connection), Playback(recording=recording, **playback)
    status = 0
    with LiveView(opened, console.err) as view:
        try:
            tally = play(opened, board, played, view.show, view.tell)
        except KeyboardInterrupt:
            if view.tally is None:
                raise
            tally, status = view.tally, 0 if played.live else _INTERRUPTED
    result = describe(opened, tally)
    console.say(*tally.notes, stream=console.err)
    if json:
        console.print_json(result)
    elif tally.checked:
        console.say(*_summary(result, opened.task))
    if tally.failure:
        console.fail(f"{tally.failure} Run `hwgen verify` on the design, and check its clock.")
    elif tally.checked and result["decisions"] == result["unjudged"]:
        console.warn(f"No decision could be judged in {tally.source}.")
    raise typer.Exit(1 if tally.failure else status)


def _summary(result: "MonitorResult", task: "Task") -> list[str]:
    where = f"simulated on {result['simulator']}" if result["simulator"] else "on the board"
    verdict = "then a wrong one" if result["failure"] else "0 mismatches"
    link = result["link"]
    return [
        f"Played {result['source']}, {where}: {result['decisions']:,} decisions, {verdict}.",
        _findings(result, task),
        f"Link: {link['requests']:,} requests, {link['retries']:,} sent again, "
        f"{link['resets']:,} resets of the board.",
    ]


def _findings(result: "MonitorResult", task: "Task") -> str:
    unjudged = [f"{result['unjudged']:,} not judged"] * bool(result["unjudged"])
    if not task.decides:
        return f"{'; '.join(['The answers are values, which --json lists', *unjudged])}."
    heading = "Labels" if task.noun == "label" else "Classes"
    heading += " of all steps" if task.steps > 1 and task.decision_shape else ""
    named = zip(result["counts"], result["class_names"], strict=True)
    parts = [*(f"{count:,} × {name}" for count, name in named if count), *unjudged]
    return f"{heading}: {', '.join(parts) or 'none'}. Alarms raised: {result['alarms']:,}."
