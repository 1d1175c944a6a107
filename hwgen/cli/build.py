"""``hwgen build``."""

import shlex
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from hwgen.cli import console
from hwgen.cli.console import (
    CalibrationOption,
    IgnoreColumnOption,
    InputRangeOption,
    JsonFlag,
    LabelledDataOption,
    TaskOption,
    WeightsFileOption,
)

if TYPE_CHECKING:
    from hwgen.flow.design import Design


def build(
    model: Annotated[
        str, typer.Argument(help="A shipped name, a folder from `train`, or a Keras file.")
    ] = "apnea-rr",
    target: Annotated[
        str | None,
        Option(help="artix7 (XC7A100T, default), ecp5 (LFE5U-85F) or ice40 (iCE40UP5K)."),
    ] = None,
    clock: Annotated[
        float | None,
        Option(
            metavar="MHZ",
            help="The clock to pipeline for. Default: 50, 12 on iCE40, or the board's.",
        ),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Default: build/<model>-<target>.")
    ] = None,
    until: Annotated[
        str | None, Option(metavar="STAGE", help="Stop after rtl, verify, synth or route.")
    ] = None,
    weights: Annotated[
        str | None,
        Option(
            metavar="SCHEME",
            help="auto, shift, shift:K, fixed:N, log:N, log-global:N, paper, dorefa:N "
            "or mantissa:N.",
        ),
    ] = None,
    act_bits: Annotated[
        int | None, Option(metavar="N", help="Width of the activations, 2 to 24.")
    ] = None,
    sigmoid: Annotated[
        str | None, Option(metavar="FORM", help="accurate, or the apnea paper's: paper.")
    ] = None,
    calibration: CalibrationOption = None,
    ignore_column: IgnoreColumnOption = None,
    input_range: InputRangeOption = None,
    weights_file: WeightsFileOption = None,
    class_name: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Once for each class, label or output, in order."),
    ] = None,
    tolerance: Annotated[
        float | None,
        Option(
            metavar="PCT",
            help="The share of each class that auto may change, or of an output's spread that "
            "its error may reach. Default: 1.",
        ),
    ] = None,
    arch: Annotated[str, Option(help="auto, parallel or folded.")] = "auto",
    pes: Annotated[int | None, Option(metavar="N", help="Folded or spiking PEs.")] = None,
    lanes: Annotated[
        int | None, Option(metavar="N", help="Values in a beat of the parallel engine, at most.")
    ] = None,
    multipliers: Annotated[str, Option(help="none, or the baselines logic and dsp.")] = "none",
    spiking: Annotated[bool, Option("--spiking", help="Build a spiking design.")] = False,
    steps: Annotated[
        int | None, Option(metavar="T", help="Its time steps. Default: 25, or the recipe's.")
    ] = None,
    encoder: Annotated[
        str | None, Option(metavar="KIND", help="gaussian (default), rate, isi or current.")
    ] = None,
    mapping: Annotated[
        str | None, Option(metavar="KIND", help="How weights are scaled: balanced or paper.")
    ] = None,
    reset: Annotated[
        str | None, Option(metavar="KIND", help="What a spike does: subtract or zero.")
    ] = None,
    pool: Annotated[
        str | None, Option(metavar="RULE", help="Max pooling of spikes: count, first or any.")
    ] = None,
    leak: Annotated[
        float | None, Option(metavar="SHARE", help="Leak a step, in thresholds. Default: 0.")
    ] = None,
    threshold: Annotated[
        float | None, Option(metavar="FACTOR", help="Scales the neurons' thresholds. Default: 1.")
    ] = None,
    tile_neurons: Annotated[
        int | None, Option(metavar="N", help="A tile of the chip's cost model. Default: 256.")
    ] = None,
    tile_synapses: Annotated[int | None, Option(metavar="N", help="Default: 65536.")] = None,
    data: LabelledDataOption = None,
    json: JsonFlag = False,
    reload: Annotated[
        bool | None,
        Option(
            "--reload/--no-reload",
            help="Take new weights on w_axis. Default: where folded.",
            show_default=False,
        ),
    ] = None,
    portable: Annotated[
        bool, Option("--portable", help="Plain Verilog, without the target's primitives.")
    ] = False,
    board: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="nexys4ddr, ulx3s, ulx3s-v316, icebreaker or a TOML file. Sets the target.",
        ),
    ] = None,
    monitor: Annotated[
        bool, Option("--monitor", help="Put the sensor front end and the alarm on the chip.")
    ] = False,
    alarm_k: Annotated[
        int | None, Option(metavar="K", help="The alarm needs K of the last N decisions.")
    ] = None,
    alarm_n: Annotated[int | None, Option(metavar="N", help="Default: the front end's.")] = None,
    input_rate: Annotated[
        float | None,
        Option(
            metavar="HZ", help="Inferences a second, for the mean power. Default: the recipe's."
        ),
    ] = None,
    task: TaskOption = "auto",
) -> None:
    """Quantise, generate, verify, synthesise and report."""
    from hwgen.flow.build import BuildFailed, BuildWarning
    from hwgen.flow.build import build as build_design
    from hwgen.report import print_summary

    warnings.simplefilter("ignore", BuildWarning)  # the report carries them
    try:
        with console.status() as progress:
            design = build_design(
                model,
                target=target,
                clock=clock,
                out=out,
                until=until,
                weights=weights,
                act_bits=act_bits,
                sigmoid=sigmoid,
                calibration=calibration,
                ignore_columns=ignore_column or (),
                input_range=input_range,
                weights_file=weights_file,
                class_names=class_name or None,
                tolerance=tolerance,
                arch=arch,
                pes=pes,
                lanes=lanes,
                multipliers=multipliers,
                reload=reload,
                portable=portable,
                spiking=spiking,
                steps=steps,
                encoder=encoder,
                mapping=mapping,
                reset=reset,
                pool=pool,
                leak=leak,
                threshold=threshold,
                tile_neurons=tile_neurons,
                tile_synapses=tile_synapses,
                board=board,
                monitor=monitor,
                alarm_k=alarm_k,
                alarm_n=alarm_n,
                input_rate=input_rate,
                task=task,
                data=data,
                progress=progress,
            )
    except BuildFailed as failure:
        design = failure.design

    report = design.report
    if json:
        console.print_json(report)
    else:
        print_summary(report, console.out, problems=False)
        console.out.print(console.printable(f"Design: {design.path}"), soft_wrap=True)
        console.out.print(console.printable(f"Report: {design.path}/report.html"), soft_wrap=True)
        if design.chip and not report["failures"]:
            console.out.print(console.printable(_next_step(design)), soft_wrap=True)
    for text in report["warnings"]:
        console.warn(text)
    for text in report["failures"]:
        console.fail(text)
    raise typer.Exit(1 if report["failures"] else 0)


def _next_step(design: "Design") -> str:
    folder = shlex.quote(str(design.path))
    if bitstream := design.report["board"]["bitstream"]:
        return f"Bitstream: {design.path / bitstream}\nNext: hwgen program {folder}"
    if design.report["target"]["name"] == "artix7":
        script = shlex.quote(str(design.path / "vivado" / "build.tcl"))
        return f"Next: vivado -mode batch -source {script}"
    return f"Next: hwgen monitor {folder} --simulate"
