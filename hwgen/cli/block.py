"""``hwgen block``."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from hwgen.cli import console
from hwgen.cli.console import JsonFlag, TargetOption


def block(
    name: Annotated[
        str,
        typer.Argument(
            help="sigmoid, relu, tanh, shifter, multiplier, matrix, shift-pe, mac-pe, "
            "gaussian-encoder, neuron, spiking-pe or spike-counter."
        ),
    ],
    out: Annotated[
        Path | None, Option(metavar="FILE.v", help="Default: build/hwgen_<name>.v.")
    ] = None,
    target: TargetOption = "artix7",
    input_bits: Annotated[int | None, Option(metavar="N", help="Width of an input.")] = None,
    signed: Annotated[bool, Option("--signed", help="Inputs are two's complement.")] = False,
    sigmoid: Annotated[
        str | None, Option("--sigmoid", "--form", metavar="FORM", help="accurate or paper.")
    ] = None,
    shift_bits: Annotated[int | None, Option(metavar="N", help="Width of a shift.")] = None,
    weight_bits: Annotated[int | None, Option(metavar="N", help="Width of a weight.")] = None,
    matrix: Annotated[
        Path | None, Option(metavar="W.npy", help="Integer weights, inputs × outputs.")
    ] = None,
    membrane_bits: Annotated[int | None, Option(metavar="N", help="Width of a membrane.")] = None,
    threshold: Annotated[int | None, Option(metavar="N", help="A neuron fires above it.")] = None,
    leak: Annotated[int | None, Option(metavar="N", help="What a neuron loses each step.")] = None,
    reset: Annotated[str | None, Option(metavar="KIND", help="subtract or zero.")] = None,
    outputs: Annotated[int | None, Option(metavar="N", help="Neurons to count.")] = None,
    steps: Annotated[int | None, Option(metavar="T", help="Time steps to count.")] = None,
    v_up: Annotated[float | None, Option(help="The Gaussian encoder's Vup. Default: 1.")] = None,
    v_down: Annotated[float | None, Option(help="Its Vdown. Default: -1.")] = None,
    json: JsonFlag = False,
    portable: Annotated[
        bool, Option("--portable", help="Plain Verilog, without the target's primitives.")
    ] = False,
) -> None:
    """Emit one block as stand-alone Verilog, and print its cost."""
    from hwgen.commands.blocks import BlockOptions, emit_block

    options = BlockOptions(
        input_bits=input_bits,
        signed=signed or None,
        sigmoid=sigmoid,
        shift_bits=shift_bits,
        weight_bits=weight_bits,
        matrix=matrix,
        membrane_bits=membrane_bits,
        threshold=threshold,
        leak=leak,
        reset=reset,
        outputs=outputs,
        steps=steps,
        v_up=v_up,
        v_down=v_down,
        portable=portable or None,
    )
    out = out or Path("build", f"hwgen_{name.replace('-', '_')}.v")
    with console.status() as progress:
        result = emit_block(name, out, options, target, progress)
    if json:
        console.print_json(result)
        return
    ports = (
        f"{name} ({port['direction']}, {port['bits']}{' signed' * port['signed']})"
        for name, port in result["ports"].items()
    )
    used, delay = result["resources"], result["logic_delay_ns"]
    cells = f" ({used['luts']:,} cells in Yosys's netlist)" * (used["luts"] != used["luts_placed"])
    for line in (
        f"{result['module']} in {out}: {result['function']}",
        f"Ports: {', '.join(ports)}",
        f"On {target}: {used['luts_placed']:,} LUTs{cells}, {used['carries']:,} carry cells, "
        f"{used['flip_flops']:,} flip-flops, {used['dsps']} DSP blocks"
        + (f", {delay:.1f} ns of logic without routing" if delay else ""),
    ):
        console.out.print(console.printable(line), soft_wrap=True)
