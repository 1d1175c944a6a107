"""``hwgen train``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from hwgen.cli import console
from hwgen.cli.bars import progress_bar
from hwgen.cli.console import DataOption, JsonFlag
from hwgen.errors import InputError


def train(
    recipe: Annotated[str, typer.Argument(help="A name from `hwgen models`, or a TOML file.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The model folder to write.")],
    data: DataOption = None,
    split: Annotated[
        str | None, typer.Option(metavar="NAME", help="What to hold out. The model remembers it.")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="For the weights and a random split.")] = None,
    epochs: Annotated[int | None, typer.Option(help="Default: the recipe's.")] = None,
    folds: Annotated[
        int | None, typer.Option(help="Cross-validation within the training part; 0 for none.")
    ] = None,
    unconstrained: Annotated[
        bool,
        typer.Option(
            "--unconstrained", help="Don't hold a dense network's weights to powers of two."
        ),
    ] = False,
    spiking: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ENCODER",
            help="Fine-tune through the spikes for gaussian, rate, isi or current, or for none. "
            "Can be repeated. Default: the recipe's.",
        ),
    ] = None,
    steps: Annotated[int | None, typer.Option(help="The time steps to fine-tune for.")] = None,
    json: JsonFlag = False,
) -> None:
    """Train a recipe on recordings, and fine-tune it through the spikes if it says so."""
    from hwgen import training
    from hwgen.catalog import Recipe, find_recipe

    found = find_recipe(recipe)
    constraint = "none" if unconstrained and isinstance(found, Recipe) else None
    schedule = replace(found.training, **_given(epochs=epochs, folds=folds, constraint=constraint))
    if spiking and "none" in spiking and len(set(spiking)) > 1:
        raise InputError("--spiking none can't go with an encoder.")
    encoders = None if not spiking else () if "none" in spiking else tuple(spiking)
    tuning = replace(found.spiking, **_given(encoders=encoders, steps=steps))
    if steps is not None and not tuning.encoders:
        raise InputError("--steps goes with --spiking ENCODER.")
    changes = _given(training=schedule, spiking=tuning, split=split, seed=seed)
    with progress_bar() as bar:
        info = training.train(
            replace(found, **changes),
            out,
            data,
            progress=lambda text: bar(text, None),
            on_step=lambda done, loss: bar(f"Training, loss {loss:.4f}", done),
        )
    for note in info.training["notes"]:
        console.warn(note)
    if json:
        head = {"name": info.name, "out": str(out), "split": info.split, "seed": info.seed}
        console.print_json({**head, "layers": info.layers, **info.training})
        return
    lines = [
        f"Trained {info.name} ({found.outline}) on split {info.split}.",
        *_figures(info.training),
        f"Wrote {out}. `hwgen evaluate` scores it on the held-out part.",
    ]
    for line in lines:
        console.out.print(console.printable(line), soft_wrap=True)


def _given(**options: object) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _figures(record: dict[str, Any]) -> list[str]:
    lines = [
        f"Training part: {record['accuracy']:.2f}% of {record['samples']:,} samples "
        f"(majority {record['majority_accuracy']:.2f}%)."
    ]
    if folds := record["cross_validation"]:
        segments = folds.get("segment_accuracy")
        lines.append(
            f"{folds['folds']}-fold cross-validation: {folds['accuracy']:.2f}% "
            f"± {folds['standard_error']:.2f}"
            + ("." if segments is None else f" by pair, {segments:.2f}% by segment.")
        )
    if tuned := record["spiking"]:
        lines.append(
            f"Fine-tuned through {tuned['steps']} steps of spikes, on {tuned['samples']:,} "
            f"samples, for: {', '.join(tuned['encoders'])}."
        )
    return lines
