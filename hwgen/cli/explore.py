"""``hwgen explore``."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from hwgen.cli import console
from hwgen.cli.console import (
    CalibrationOption,
    DataOption,
    IgnoreColumnOption,
    InputRangeOption,
    JsonFlag,
    TargetOption,
    TaskOption,
    WeightsFileOption,
)


def _listed(text: str) -> Any:
    return Option(metavar="LIST", help=text)


def explore(
    model: Annotated[
        str, typer.Argument(help="A shipped name, a folder from `train`, or a Keras file.")
    ],
    min_accuracy: Annotated[
        float | None, Option(metavar="PCT", help="Pick the least energy with this accuracy.")
    ] = None,
    min_sensitivity: Annotated[
        float | None, Option(metavar="PCT", help="The same for the sensitivity.")
    ] = None,
    min_f1: Annotated[float | None, Option(metavar="PCT", help="The same for F1.")] = None,
    max_luts: Annotated[int | None, Option(metavar="N", help="Pick within this area.")] = None,
    max_energy: Annotated[
        float | None, Option(metavar="NJ", help="Pick within this energy an inference, in nJ.")
    ] = None,
    arch: Annotated[list[str] | None, _listed("Default: parallel,folded,spiking.")] = None,
    weights: Annotated[list[str] | None, _listed("Default: shift,shift:2,fixed:4,fixed:8.")] = None,
    act_bits: Annotated[list[str] | None, _listed("Widths, or auto. Default: 4,6,8.")] = None,
    pes: Annotated[list[str] | None, _listed("Folded and spiking PEs. Default: 1,4,16.")] = None,
    steps: Annotated[list[str] | None, _listed("Time steps. Default: 4,8,16,25.")] = None,
    threshold: Annotated[list[str] | None, _listed("Threshold factors. Default: 1,1.5.")] = None,
    encoder: Annotated[list[str] | None, _listed("Spike encoders. Default: as `build`.")] = None,
    points: Annotated[
        int | None, Option(metavar="N", help="Try only this many combinations, evenly spread.")
    ] = None,
    builds: Annotated[int, Option(metavar="N", help="Front-runners to verify and synthesise.")] = 6,
    validation: Annotated[
        Path | None, Option(metavar="FILE", help="Samples to choose on: an .npz with x and y.")
    ] = None,
    samples: Annotated[
        int | None, Option(metavar="N", help="Validation samples to use. Default: up to 4,000.")
    ] = None,
    calibration: CalibrationOption = None,
    ignore_column: IgnoreColumnOption = None,
    input_range: InputRangeOption = None,
    weights_file: WeightsFileOption = None,
    task: TaskOption = "auto",
    target: TargetOption = "artix7",
    clock: Annotated[
        float | None, Option(metavar="MHZ", help="Default: 50, or 12 on iCE40.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Default: build/<model>-<target>-sweep.")
    ] = None,
    jobs: Annotated[
        int | None, Option(metavar="N", help="Points at a time. Default: one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    data: DataOption = None,
    json: JsonFlag = False,
) -> None:
    """Sweep the build options, and weigh accuracy against area, energy and latency.

    A LIST has commas between its values. Run the same command again to continue a stopped sweep.
    """
    from hwgen.commands.explore.choosing import Limits
    from hwgen.commands.explore.space import Space
    from hwgen.commands.explore.sweep import explore as run_sweep
    from hwgen.flow.options import BuildOptions
    from hwgen.report.sweep_summary import print_sweep, sweep_failure, sweep_warnings

    lists = {"arch": arch, "weights": weights, "act_bits": act_bits, "pes": pes}
    with console.status() as progress:
        record = run_sweep(
            model,
            out=out,
            space=Space.parse(**lists, steps=steps, threshold=threshold, encoder=encoder),
            points=points,
            limits=Limits(
                min_accuracy=min_accuracy,
                max_luts=max_luts,
                max_energy=max_energy,
                min_sensitivity=min_sensitivity,
                min_f1=min_f1,
            ),
            builds=builds,
            options=BuildOptions(target=target, clock=clock, input_range=input_range, task=task),
            calibration=calibration,
            ignore_columns=ignore_column or (),
            weights_file=weights_file,
            validation=validation,
            data=data,
            samples=samples,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    if json:
        console.print_json(record)
    else:
        print_sweep(record, console.out)
    for text in sweep_warnings(record):
        console.warn(text)
    if failure := sweep_failure(record):
        console.fail(failure)
        raise typer.Exit(1)
