"""``hwgen build``."""

import shlex
import warnings
from pathlib import Path
from typing import Annotated

import typer

from hwgen.cli import console
from hwgen.cli.console import JsonFlag
from hwgen.cli.declared import Given, with_options
from hwgen.flow.options import DEFAULT_MODEL, BuildRequest
from hwgen.options import options_of
from hwgen.targets import FAMILIES

ModelArgument = Annotated[
    str, typer.Argument(help="A shipped name, a folder from `train`, or a Keras file.")
]


@with_options(options=options_of(BuildRequest).values())
def build(model: ModelArgument = DEFAULT_MODEL, *, options: Given, json: JsonFlag = False) -> None:
    """Quantise, generate, verify, synthesise and report."""
    from hwgen.flow.build import BuildFailed, BuildWarning
    from hwgen.flow.build import build as build_design
    from hwgen.report import print_summary

    warnings.simplefilter("ignore", BuildWarning)  # the report carries them
    try:
        with console.status() as progress:
            design = build_design(model, progress=progress, **options)
    except BuildFailed as failure:
        design = failure.design

    report = design.report
    if json:
        console.print_json(report)
    else:
        print_summary(report, console.out, problems=False)
        console.say(f"Design: {design.path}", f"Report: {design.path}/report.html")
        if (board := report["board"]) and not report["failures"]:
            console.say(_next_step(design.path, board["bitstream"], report["target"]["name"]))
    for text in report["warnings"]:
        console.warn(text)
    for text in report["failures"]:
        console.fail(text)
    raise typer.Exit(1 if report["failures"] else 0)


def _next_step(design: Path, bitstream: str | None, target: str) -> str:
    folder = shlex.quote(str(design))
    if bitstream:
        return f"Bitstream: {design / bitstream}\nNext: hwgen program {folder}"
    if vendor := FAMILIES[target].vendor_flow:
        return f"Next: {vendor.command_for(design)}"
    return f"Next: hwgen monitor {folder} --simulate"
