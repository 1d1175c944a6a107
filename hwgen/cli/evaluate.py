"""``hwgen evaluate``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hwgen.cli import console
from hwgen.cli.console import JsonFlag
from hwgen.cli.declared import Given, with_options
from hwgen.cli.scores import print_details, print_scores
from hwgen.flow.options import BuildRequest
from hwgen.options import options_of

if TYPE_CHECKING:
    from hwgen.tasks import Task


@with_options(labelled=[options_of(BuildRequest)["data"]])
def evaluate(
    design: Annotated[str, typer.Argument(help="A design folder, or a shipped or trained model.")],
    *,
    labelled: Given,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE.npz", help="Write the inputs x and the labels y.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Score the float and the integer network on the data that training held out."""
    from hwgen.commands.predict.inputs import check_output
    from hwgen.commands.predict.predictions import design_notes
    from hwgen.flow import open_design
    from hwgen.flow.held_out import find_labelled, save_held_out
    from hwgen.flow.scoring import score

    data = labelled.get("data")
    with console.status() as progress:
        opened = open_design(design, progress)
        if save:
            check_output(save, [data] if data else [], opened.path)
        held = find_labelled(opened.info, opened.network.input.shape, opened.task, data, progress)
        result = score(opened.graph, opened.network, held)
    if save:
        save_held_out(held, save)
    console.say(*design_notes(opened), stream=console.err)
    for note in result["notes"]:
        console.warn(note)
    if json:
        console.print_json(result)
        return
    unit = "pairs" if "segments" in result else "samples"
    title = f"Split {result['split']}: {result['samples']:,} {unit}"
    if opened.task.decides:
        print_scores(title + _decisions(opened.task), result)
    else:
        console.say(title)
    print_details(result, opened.task, opened.class_names)
    if "segments" in result:
        print_scores(f"By segment: {result['segments']['samples']:,}", result["segments"])
    if save:
        console.say(f"Wrote {len(held.x):,} samples to {save}.")


def _decisions(task: "Task") -> str:
    several = task.steps > 1 or task.noun == "label"
    return f", with {task.describe()}. The figures count every decision" if several else ""
