"""``hwgen monitor``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from hwgen.cli import console
from hwgen.cli.console import JsonFlag

if TYPE_CHECKING:
    from hwgen.commands.monitor.readings import MonitorResult
    from hwgen.tasks import Task

_INTERRUPTED = 130


def monitor(
    design: Annotated[Path, typer.Argument(help="A folder from `hwgen build --board`.")],
    recording: Annotated[
        Path | None,
        typer.Argument(
            readable=False,
            help="A recording or a table. Default: the design's vectors, or a made-up signal.",
        ),
    ] = None,
    port: Annotated[
        str | None, Option(metavar="DEVICE", help="The board's serial port, such as /dev/ttyUSB1.")
    ] = None,
    simulate: Annotated[
        bool, Option("--simulate", help="Run the board's top level in the simulator.")
    ] = False,
    live: Annotated[
        bool, Option("--live", help="Play nothing: show what the board's own sensors give.")
    ] = False,
    update: Annotated[
        Path | None, Option(metavar="DIR", help="Load the weights that `hwgen tune` wrote.")
    ] = None,
    restore: Annotated[bool, Option("--restore", help="Load the design's own weights.")] = False,
    limit: Annotated[int | None, Option(metavar="N", help="Stop after N decisions.")] = None,
    speed: Annotated[
        float | None, Option(metavar="X", help="X times real time. Default: as fast as it goes.")
    ] = None,
    source: Annotated[
        str | None, Option(metavar="KIND", help="Where a monitor's beats come from: ecg or pulse.")
    ] = None,
    ignore_column: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="A table's column to leave out, by name or number."),
    ] = None,
    wait: Annotated[
        float, Option(metavar="SECONDS", help="How long to wait for a silent board.")
    ] = 10.0,
    json: JsonFlag = False,
) -> None:
    """Play a recording through a board, and check each answer against the golden model."""
    from hwgen.cli.live_view import LiveView
    from hwgen.commands.monitor.connecting import Connection
    from hwgen.commands.monitor.playing import Playback, play
    from hwgen.commands.monitor.readings import describe
    from hwgen.commands.program import chip_of
    from hwgen.flow.design import Design

    opened = Design.load(design)
    chip_of(opened)
    connection = Connection(port=port, simulate=simulate, update=update, restore=restore, wait=wait)
    playback = Playback(
        recording=recording,
        source=source,
        ignore_columns=ignore_column or (),
        limit=limit,
        speed=speed,
        live=live,
    )
    status = 0
    with LiveView(opened, console.err) as view:
        try:
            tally = play(opened, connection, playback, view.show, view.tell)
        except KeyboardInterrupt:
            if view.tally is None:
                raise
            tally, status = view.tally, 0 if live else _INTERRUPTED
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
