"""``hwgen explore``."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from hwgen.cli import console
from hwgen.cli.build import ModelArgument
from hwgen.cli.console import DataOption, JsonFlag
from hwgen.cli.declared import Given, with_options
from hwgen.commands.explore.options import (
    DEFAULT_BUILDS,
    OPTIONS,
    Limits,
    list_options,
    parse_space,
)
from hwgen.flow.options import BuildOptions, BuildRequest
from hwgen.options import options_of

_SHARED = [own for own in options_of(BuildRequest).values() if own.shared]


@with_options(
    limits=options_of(Limits).values(),
    lists=list_options(),
    inputs=[own for own in _SHARED if own.name not in OPTIONS],
    common=[own for own in _SHARED if own.name in OPTIONS],
)
def explore(
    model: ModelArgument,
    *,
    limits: Given,
    lists: Given,
    points: Annotated[
        int | None, Option(metavar="N", help="Try only this many combinations, evenly spread.")
    ] = None,
    builds: Annotated[
        int, Option(metavar="N", help="Front-runners to verify and synthesise.")
    ] = DEFAULT_BUILDS,
    validation: Annotated[
        Path | None, Option(metavar="FILE", help="Samples to choose on: an .npz with x and y.")
    ] = None,
    samples: Annotated[
        int | None, Option(metavar="N", help="Validation samples to use. Default: up to 4,000.")
    ] = None,
    inputs: Given,
    common: Given,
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
    from hwgen.commands.explore.sweep import explore as run_sweep
    from hwgen.report.sweep_summary import print_sweep, sweep_failure, sweep_warnings

    with console.status() as progress:
        record = run_sweep(
            model,
            out=out,
            space=parse_space(lists),
            points=points,
            limits=Limits(**limits),
            builds=builds,
            options=BuildOptions(**common),
            validation=validation,
            data=data,
            samples=samples,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
            **inputs,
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
