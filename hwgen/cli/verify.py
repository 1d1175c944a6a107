"""``hwgen verify``."""

from pathlib import Path
from typing import Annotated

import typer

from hwgen.cli import console
from hwgen.cli.console import JsonFlag
from hwgen.errors import CheckError


def verify(
    design: Annotated[Path, typer.Argument(help="A folder from `hwgen build`.")],
    json: JsonFlag = False,
) -> None:
    """Simulate the Verilog as it lies on disk against the golden model."""
    from hwgen.flow.design import Design
    from hwgen.verify import Mismatch

    try:
        with console.status() as progress:
            result = Design.load(design).verify(progress)
    except CheckError as error:
        if json:
            found = {**error.report} if isinstance(error, Mismatch) else {"mismatches": None}
            found.pop("outputs", None)
            console.print_json({**found, "failure": str(error)})
        raise
    if json:
        console.print_json(result)
        return
    counts = f"{result['vectors']:,} vectors, {result['mismatches']} mismatches"
    console.say(f"Verified: {counts}, on {result['simulator']}.")
    if "monitor" in result:
        console.say("The monitor's decisions and alarms equal the golden model's.")
    if "board" in result:
        console.say(f"The board's top level passed: {', '.join(result['board']['checks'])}.")
