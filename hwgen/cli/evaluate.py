"""``hwgen evaluate``."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Annotated, Any

import typer

from hwgen.cli import console
from hwgen.cli.console import JsonFlag

_METRICS = {
    "accuracy": "Accuracy",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "score": "Score",
    "precision": "Precision",
    "f1": "F1",
    "mean_recall": "Mean recall",
    "macro_precision": "Macro precision",
    "macro_f1": "Macro F1",
    "auc": "AUC",
}
_MODELS = MappingProxyType({"majority": "Majority", "float": "Float", "integer": "Integer"})


def evaluate(
    design: Annotated[str, typer.Argument(help="A design folder, or a shipped or trained model.")],
    data: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR|FILE.npz",
            help="The data set's folder, or one that holds it. Default: $HWGEN_DATA. "
            "Or your own inputs x and labels y.",
        ),
    ] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE.npz", help="Write the inputs x and the labels y.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Score the float and the integer network on the data that training held out."""
    from hwgen.flow import open_design
    from hwgen.flow.evaluate import find_labelled, save_held_out, score
    from hwgen.flow.inputs import check_output

    with console.status() as progress:
        opened = open_design(design, progress)
        if save:
            check_output(save, [data] if data else [], opened.path)
        held = find_labelled(opened.info, opened.network, data, progress)
        result = score(opened.graph, opened.network, held)
    if save:
        save_held_out(held, save)
    for note in result["notes"]:
        console.warn(note)
    if json:
        console.print_json(result)
        return
    unit = "pairs" if "segments" in result else "samples"
    print_scores(f"Split {result['split']}: {result['samples']:,} {unit}", result)
    if "segments" in result:
        print_scores(f"By segment: {result['segments']['samples']:,}", result["segments"])
    if save:
        wrote = f"Wrote {len(held.x):,} samples to {save}."
        console.out.print(console.printable(wrote), soft_wrap=True)


def print_scores(
    title: str,
    result: dict[str, Any],
    models: Mapping[str, str] = _MODELS,
    metrics: Iterable[str] = tuple(_METRICS),
) -> None:
    from rich import box
    from rich.table import Table

    if result.get("unjudged"):
        title += f", of which {result['unjudged']:,} can't be judged and count as wrong"
    table = Table("%", box=box.SIMPLE_HEAD)
    for heading in models.values():
        table.add_column(heading, justify="right")
    for key in metrics:
        figures = (result[model][key] for model in models)
        table.add_row(
            _METRICS[key], *("–" if figure is None else f"{figure:.2f}" for figure in figures)
        )
    console.out.print(console.printable(title), soft_wrap=True)
    console.out.print(table)
