"""Finds a block by name, writes its Verilog and measures it."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TypedDict

from amaranth import Value

from hwgen.commands.blocks import arithmetic, spiking
from hwgen.commands.blocks.options import Block, BlockOptions
from hwgen.errors import InputError
from hwgen.options import check_choice, options_of
from hwgen.rtl import to_verilog
from hwgen.synth import synthesize
from hwgen.synth.resources import Resources
from hwgen.targets import find_target
from hwgen.tools.folders import replacing_file
from hwgen.tools.progress import Progress, silent

_BLOCKS = {**arithmetic.BLOCKS, **spiking.BLOCKS}
_FOR_EVERY_BLOCK = ("target", "portable")


class BlockPort(TypedDict):
    direction: str
    bits: int
    signed: bool


class BlockResult(TypedDict):
    module: str
    function: str
    ports: dict[str, BlockPort]
    target: str
    resources: Resources
    logic_delay_ns: float | None


def make_block(name: str, options: BlockOptions) -> Block:
    check_choice("The block", name, list(_BLOCKS))
    if options.target is not None:
        find_target(options.target)
    make, own = _BLOCKS[name]
    for key, declared in options_of(options).items():
        if getattr(options, key) is not None and key not in own + _FOR_EVERY_BLOCK:
            raise InputError(f"The {name} block has no {declared.flag}.")
    return make(options)


def emit_block(
    name: str, out: Path, options: BlockOptions, target: str, progress: Progress = silent
) -> BlockResult:
    """Writes the module ``hwgen_<name>``, and gives its ports and cost."""
    device = find_target(target)
    if out.is_dir() or (options.matrix and out.resolve() == options.matrix.resolve()):
        raise InputError(f"--out must name a Verilog file to write, not {out}.")
    block = make_block(name, replace(options, target=device.name))
    module = f"hwgen_{name.replace('-', '_')}"
    progress("Generating")
    verilog = to_verilog(block.hardware, module)
    with tempfile.TemporaryDirectory(prefix="hwgen-") as scratch:
        source = Path(scratch, f"{module}.v")
        source.write_text(verilog, encoding="ascii", newline="\n")
        with replacing_file(out) as fresh:
            fresh.write_bytes(source.read_bytes())
        synthesis = synthesize(source, device, top=module, progress=progress)
    return {
        "module": module,
        "function": block.function,
        "ports": {
            "__".join(map(str, path)): {
                "direction": member.flow.name.lower(),
                "bits": len(Value.cast(value)),
                "signed": Value.cast(value).shape().signed,
            }
            for path, member, value in block.hardware.signature.flatten(block.hardware)
        },
        "target": device.name,
        "resources": synthesis.resources,
        "logic_delay_ns": synthesis.logic_delay_ns,
    }
