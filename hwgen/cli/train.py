"""``hwgen train``."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hwgen.cli import console
from hwgen.cli.bars import progress_bar
from hwgen.cli.console import DataOption, JsonFlag
from hwgen.errors import InputError
from hwgen.flow.options import without_none

if TYPE_CHECKING:
    from hwgen.catalog.record import GridSearch, TrainingRecord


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
    repeats: Annotated[
        int | None, typer.Option(help="Cross-validate so many times, with other folds each time.")
    ] = None,
    grid: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=A,B",
            help="Try these values of a training setting, and keep the best by cross-validation. "
            "Can be repeated.",
        ),
    ] = None,
    patience: Annotated[
        int | None,
        typer.Option(help="Stop after so many epochs without a lower validation loss; 0 never."),
    ] = None,
    weights: Annotated[
        str | None,
        typer.Option(
            metavar="SCHEME",
            help="Train with N-bit weights and activations: dorefa:N or mantissa:N, N up to 32.",
        ),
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
    from hwgen.catalog import find_recipe
    from hwgen.catalog.recipe import for_data
    from hwgen.catalog.tuning import parse_grid
    from hwgen.catalog.unused import unused_keys, with_defaults

    found = for_data(find_recipe(recipe), data)
    constraint = _constraint(weights, unconstrained, constrained="constraint" in found.settings)
    points = parse_grid(grid) if grid else None
    fixed = without_none(epochs=epochs, constraint=constraint)
    for name, value in fixed.items():
        if name in (points or found.tuning.grid):
            raise InputError(f"The grid searches {name}, so it can't also be {value}.")
    search = replace(found.tuning, **without_none(grid=points, repeats=repeats, patience=patience))
    schedule = replace(found.training, **fixed, **without_none(folds=folds))
    if spiking and "none" in spiking and len(set(spiking)) > 1:
        raise InputError("--spiking none can't go with an encoder.")
    encoders = None if not spiking else () if "none" in spiking else tuple(spiking)
    if weights and not spiking:
        encoders = ()  # the recipe's fine-tuning is meant for its float network
    tuning = replace(found.spiking, **without_none(encoders=encoders, steps=steps))
    if steps is not None and not tuning.encoders:
        raise InputError("--steps goes with --spiking ENCODER.")
    changes = without_none(split=split, seed=seed)
    wanted = replace(found, training=schedule, tuning=search, spiking=tuning, **changes)
    # An option that turns a step off replaces the recipe's settings for that step too.
    wanted = with_defaults(wanted, unused_keys(wanted).keys() - unused_keys(found).keys())
    with progress_bar() as bar:
        info = training.train(
            wanted,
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
    console.say(
        f"Trained {info.name} ({found.outline}) on split {info.split}.",
        *_figures(info.training),
        f"Wrote {out}. `hwgen evaluate` scores it on the held-out part.",
    )


def _constraint(weights: str | None, unconstrained: bool, *, constrained: bool) -> str | None:
    from hwgen.quantize.schemes import parse_kbit

    if weights is None:
        if unconstrained and not constrained:
            raise InputError("This recipe's weights have no constraint. Leave out --unconstrained.")
        return "none" if unconstrained else None
    if unconstrained:
        raise InputError("--weights can't go with --unconstrained.")
    if (scheme := parse_kbit(weights)) is None:
        raise InputError(f"Training takes --weights dorefa:N or mantissa:N, not {weights!r}.")
    if not constrained:
        raise InputError(
            "k-bit training serves the recipes on features, such as infant-cnn. Train this one "
            f"without --weights, and give `hwgen build` --weights {scheme}."
        )
    return str(scheme)


def _grid_lines(grid: "GridSearch") -> list[str]:
    criterion = grid["criterion"].replace("_", " ")
    lines = [f"Grid search by {criterion}, over {grid['folds']} folds:"]
    for index, point in enumerate(grid["points"]):
        settings = ", ".join(f"{name} {value}" for name, value in point["settings"].items())
        result = "diverged"
        if point["accuracy"] is not None:
            result = (
                f"accuracy {point['accuracy']:.2f}% ± {point['standard_error']:.2f}, "
                f"mean recall {point['mean_recall']:.2f}%"
            )
        lines.append(f"  {settings}: {result}" + " (chosen)" * (index == grid["best"]))
    return lines


def _figures(record: "TrainingRecord") -> list[str]:
    lines = _grid_lines(record["grid"]) if record["grid"] else []
    if stopping := record["early_stopping"]:
        lines.append(
            f"{'Stopped early' if stopping['stopped'] else 'Ran to the end'}, at epoch "
            f"{stopping['last_epoch']}, and kept the weights of epoch {stopping['best_epoch']}."
        )
    lines += [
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
        if "repeats" in folds:
            lines.append(
                f"That is the mean of {folds['repeats']} repeats, whose own standard error is "
                f"{folds['repeat_error']:.3f}."
            )
    if tuned := record["spiking"]:
        lines.append(
            f"Fine-tuned through {tuned['steps']} steps of spikes, on {tuned['samples']:,} "
            f"samples, for: {', '.join(tuned['encoders'])}."
        )
    return lines
