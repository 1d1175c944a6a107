"""``hwgen block``."""

from pathlib import Path
from typing import Annotated

import typer

from hwgen.cli import console
from hwgen.cli.console import JsonFlag
from hwgen.cli.declared import Given, with_options
from hwgen.commands.blocks.options import BlockOptions
from hwgen.options import options_of
from hwgen.targets import DEFAULT_TARGET


@with_options(options=options_of(BlockOptions).values())
def block(
    name: Annotated[
        str,
        typer.Argument(
            help="sigmoid, relu, tanh, shifter, multiplier, matrix, shift-pe, mac-pe, "
            "gaussian-encoder, neuron, spiking-pe or spike-counter."
        ),
    ],
    *,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.v", help="Default: build/hwgen_<name>.v.")
    ] = None,
    options: Given,
    json: JsonFlag = False,
) -> None:
    """Emit one block as stand-alone Verilog, and print its cost."""
    from hwgen.commands.blocks import emit_block

    target = options.get("target", DEFAULT_TARGET)
    out = out or Path("build", f"hwgen_{name.replace('-', '_')}.v")
    with console.status() as progress:
        result = emit_block(name, out, BlockOptions(**options), target, progress)
    if json:
        console.print_json(result)
        return
    ports = (
        f"{name} ({port['direction']}, {port['bits']}{' signed' * port['signed']})"
        for name, port in result["ports"].items()
    )
    used, delay = result["resources"], result["logic_delay_ns"]
    cells = f" ({used['luts']:,} cells in Yosys's netlist)" * (used["luts"] != used["luts_placed"])
    console.say(
        f"{result['module']} in {out}: {result['function']}",
        f"Ports: {', '.join(ports)}",
        f"On {target}: {used['luts_placed']:,} LUTs{cells}, {used['carries']:,} carry cells, "
        f"{used['flip_flops']:,} flip-flops, {used['dsps']} DSP blocks"
        + (f", {delay:.1f} ns of logic without routing" if delay else ""),
    )
