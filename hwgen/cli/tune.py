"""``hwgen tune``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hwgen.cli import console
from hwgen.cli.console import DataOption, JsonFlag
from hwgen.cli.scores import print_scores

if TYPE_CHECKING:
    from hwgen.commands.tune import TuningResult

_COLUMNS = {"commonest": "Commonest class", "untuned": "Untuned", "tuned": "Tuned"}
_METRICS = ("accuracy", "sensitivity", "specificity", "score")


def tune(
    model: Annotated[str, typer.Argument(help="A shipped or trained model, or a design.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The model folder to write.")],
    recordings: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[RECORDING]...",
            readable=False,
            help="The patient's own recordings, each with its labels beside it.",
        ),
    ] = None,
    patient: Annotated[
        str | None,
        typer.Option(metavar="ID", help="A patient of the model's data, or a name for your own."),
    ] = None,
    design: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A design built from the model, to write an update for."),
    ] = None,
    data: DataOption = None,
    json: JsonFlag = False,
) -> None:
    """Retrain the last layer for one patient. For a design, also write its update."""
    from hwgen.commands.tune import tune

    with console.status() as progress:
        result = tune(
            model,
            out=out,
            patient=patient,
            recordings=recordings or (),
            design=design,
            data=data,
            progress=progress,
        )
    for note in result["notes"]:
        console.warn(note)
    if json:
        console.print_json({**result, "out": str(out)})
        return
    title = (
        f"Patient {result['patient']}: {result['samples']:,} windows, leaving out one "
        f"{result['left_out']} of {len(result['right_by_unit'])} at a time"
    )
    print_scores(title, result, _COLUMNS, _METRICS)
    console.say(*_summary(result, out))


def _summary(result: "TuningResult", out: Path) -> list[str]:
    lines = [
        f"Wrote {out}, with {result['tuned_parameters']:,} of {result['parameters']:,} "
        "parameters tuned on all of those windows."
    ]
    if not (update := result["update"]):
        return [*lines, "`hwgen build` takes it. --design DIR also updates a built design."]
    return [
        *lines,
        f"{out / update['file']}: {update['bytes']:,} bytes, checksum {update['checksum']}. The "
        f"unchanged Verilog took it, and matched on {update['vectors']:,} vectors.",
        f"It picks the tuned float model's class on {update['agreement']['top1']:.1f}% of "
        f"{update['agreement']['samples']:,} windows.",
    ]
