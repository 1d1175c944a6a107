"""``hwgen program``."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from hwgen.cli import console
from hwgen.cli.console import JsonFlag


def program(
    design: Annotated[Path, typer.Argument(help="A folder from `hwgen build --board`.")],
    flash: Annotated[
        bool, typer.Option("--flash", help="Write the flash, so that it outlasts a power cycle.")
    ] = False,
    cable: Annotated[
        str | None, typer.Option(metavar="NAME", help="openFPGALoader's name for the cable.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Load a design's bitstream onto its board, with openFPGALoader."""
    from hwgen.commands.program import program as load
    from hwgen.flow.design import Design

    with console.status() as progress:
        result = load(Design.load(design), flash=flash, cable=cable, progress=progress)
    if json:
        console.print_json(result)
        return
    lasts = "It is in the flash." if result["flash"] else "It stays until the power goes."
    lines = [f"Loaded design {result['identity']}. {lasts}"]
    if result["needs_weights"]:
        lines.append("Its weights are in SPRAM: `hwgen monitor` loads them after each power-up.")
    lines.append(f"Next: hwgen monitor {shlex.quote(str(design))} --port PORT")
    console.say(*lines)
