"""``hwgen predict``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hwgen.cli import console
from hwgen.cli.console import JsonFlag
from hwgen.errors import InputError
from hwgen.options import check_choice

if TYPE_CHECKING:
    from hwgen.commands.predict.predictions import InputSummary
    from hwgen.commands.predict.screening import Screening
    from hwgen.tasks import Task

_MOST_SHOWN = 8


def predict(
    design: Annotated[str, typer.Argument(help="A design folder, or a shipped or trained model.")],
    inputs: Annotated[
        list[Path],
        typer.Argument(
            metavar="INPUT...",
            readable=False,
            help="Recordings (WFDB, EDF, BDF, NinaPro, R-R intervals, WAV, FLAC), or ready inputs.",
        ),
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.csv", help="One row a window.")
    ] = None,
    engine: Annotated[str, typer.Option(help="float, golden or rtl.")] = "golden",
    ignore_column: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="A table's column to leave out, by name or number."),
    ] = None,
    poisson: Annotated[
        float | None,
        typer.Option(metavar="SPIKES", help="Read a spiking design out by a Poisson softmax."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Seeds the Poisson softmax. Default: 0.")
    ] = None,
    json: JsonFlag = False,
    cycles: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Start and end of each breathing cycle in a sound file. Default: NAME.txt beside "
            "it, or else fixed windows.",
        ),
    ] = None,
    window: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Cut sound files into windows of this length."),
    ] = None,
    patient: Annotated[
        str | None, typer.Option(metavar="ID", help="Screen all the lung sounds as one patient's.")
    ] = None,
    flag_above: Annotated[
        float | None,
        typer.Option(metavar="PCT", help="The share of abnormal cycles that flags a patient."),
    ] = None,
) -> None:
    """Run recordings, tables or arrays through a design. Needs no labels."""
    from hwgen.commands.predict import screening
    from hwgen.commands.predict.inputs import check_output
    from hwgen.commands.predict.predictions import (
        check_poisson,
        classify_files,
        design_notes,
        read_out_poisson,
        summarize,
        write_csv,
    )
    from hwgen.flow import open_design
    from hwgen.flow.design import ENGINES

    check_choice("--engine", engine, ENGINES)
    if seed is not None and poisson is None:
        raise InputError("--seed goes with --poisson. Nothing else here is random.")
    with console.status() as progress:
        opened = open_design(design, progress)
        if poisson is not None:
            check_poisson(opened, engine, poisson, seed or 0)
        screens = screening.check_screening(opened, flag_above, patient)
        if output:
            check_output(output, [*inputs, *filter(None, [cycles])], opened.path)
        results = classify_files(
            opened, inputs, engine, ignore_column or (), progress, cycles=cycles, window_s=window
        )
    if poisson is not None:
        results = [read_out_poisson(result, poisson, seed or 0) for result in results]
    if output:
        write_csv(output, results, opened)
    summaries = [summarize(opened, result) for result in results]
    console.say(*design_notes(opened), stream=console.err)
    for summary in summaries:
        console.say(*summary["notes"], stream=console.err)
        if summary["unjudged"] == summary["windows"]:
            console.warn(f"{summary['source']} is too short or too broken to judge any of it.")
        if summary["saturated"]:
            console.warn(_saturation(summary, len(opened.network.input.shape) > 1))
    patients = screening.screen(results, flag_above, patient) if screens else []
    if json:
        head = {"engine": engine, "output": output and str(output), "task": opened.task.name}
        found = {"class_names": opened.class_names, "inputs": summaries}
        console.print_json({**head, **found, **({"screening": patients} if screens else {})})
        return
    lines = [_line(summary, opened.task, opened.class_names) for summary in summaries]
    lines += map(_screening_line, patients)
    lines.append(
        f"Wrote {output}." if output else "--output FILE.csv writes every window's result."
    )
    # Where the table itself goes to standard output, nothing else may.
    console.say(*lines, stream=console.err if str(output) == "/dev/stdout" else console.out)


def _screening_line(entry: "Screening") -> str:
    head = f"Patient {entry['patient']}"
    if entry["flagged"] is None:
        return f"{head}: not screened, with only {entry['judged']:,} cycle(s) that can be judged."
    return (
        f"{head}: {'flagged' if entry['flagged'] else 'not flagged'}. {entry['abnormal']:,} of "
        f"{entry['judged']:,} cycles are abnormal ({entry['abnormal_pct']:.0f}%; the limit is "
        f"{entry['threshold_pct']:g}%)."
    )


def _saturation(summary: "InputSummary", by_channel: bool) -> str:
    noun = "channel" if by_channel else "feature"
    features = [
        f"{own['name'] or f'{noun} ' + str(own['feature'])} ({own['windows']:,})"
        for own in summary["saturated_features"]
    ]
    return (
        f"{summary['source']}: {summary['saturated']:,} of {summary['windows']:,} inputs "
        f"saturated, in {_shortened(features)}. They lie outside the design's input range, and "
        "were clipped. If many do, check their units, or build with such inputs in --calibration."
    )


def _shortened(parts: list[str]) -> str:
    return ", ".join(parts[:_MOST_SHOWN] + ["…"] * (len(parts) > _MOST_SHOWN))


def _line(summary: "InputSummary", task: "Task", class_names: tuple[str, ...]) -> str:
    unjudged = f", {summary['unjudged']:,} not judged" if summary["unjudged"] else ""
    if summary.get("apnea_minutes_per_hour") is not None:
        return (
            f"{summary['source']}: {summary['apnea_minutes_per_hour']:.1f} apnea minutes per hour "
            f"({summary['apnea_minutes']:,} of {sum(summary['counts']):,} minutes{unjudged})"
        )
    names = task.shown_names(class_names)
    if values := summary.get("values"):
        ranges = zip(names, values["min"], values["max"], values["mean"], strict=True)
        parts = [
            f"{name} {low:.4g} to {high:.4g} (mean {mean:.4g})" for name, low, high, mean in ranges
        ]
    else:
        found = sorted(zip(summary["counts"], names, strict=False), key=lambda pair: -pair[0])
        parts = [f"{count:,} × {name}" for count, name in found if count]
    extent = ""
    if task.steps > 1 or task.noun != "class":
        steps = f" of {task.steps:,} steps" if task.steps > 1 else ""
        extent = f"{summary['windows']:,} inputs{steps}: "
    return f"{summary['source']}: {extent}{_shortened(parts) or f'no {task.noun}'}{unjudged}"
