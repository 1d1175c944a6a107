"""Single blocks as stand-alone Verilog, with their cost."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
from amaranth import Value
from amaranth.lib import wiring

from hwgen.arrays import Ints
from hwgen.errors import InputError
from hwgen.flow.options import check_choice, check_number
from hwgen.network import Format, Piecewise
from hwgen.quantize.curves import fraction_bits, output_format, sigmoid_curve, tanh_curve
from hwgen.rtl import to_verilog
from hwgen.rtl.blocks.functions import Activation, Multiplier, Shifter
from hwgen.rtl.parallel.matrix_block import Matrix, check_sums_fit
from hwgen.synth import find_target, synthesize
from hwgen.tools.folders import replacing_file
from hwgen.tools.progress import Progress, silent

_MAX_MATRIX_WEIGHTS = 1 << 16


@dataclass(frozen=True, kw_only=True)
class BlockOptions:
    """None means that the option wasn't given."""

    input_bits: int | None = None
    signed: bool | None = None
    sigmoid: str | None = None
    shift_bits: int | None = None
    weight_bits: int | None = None
    matrix: Path | None = None

    def input(self, default_bits: int) -> Format:
        return Format(self.input_bits or default_bits, bool(self.signed))


@dataclass(frozen=True)
class Block:
    hardware: wiring.Component
    function: str


def _curve(curve: Piecewise) -> Block:
    before, after = fraction_bits(curve)
    function = f"y / 2^{after} = {curve.kind}(x / 2^{before}), piecewise linear"
    return Block(Activation(curve.input, curve, output_format(curve)), function)


def _relu(options: BlockOptions) -> Block:
    bits = options.input_bits or 9
    check_number("--input-bits", bits, 2, 32)
    return Block(Activation(Format(bits, True), None, Format(bits - 1, False)), "y = max(x, 0)")


def _shifter(options: BlockOptions) -> Block:
    shifter = Shifter(options.input(15), options.shift_bits or 3)
    return Block(shifter, "y = (negate ? -x : x) << shift")


def _matrix(options: BlockOptions) -> Block:
    if options.matrix is None:
        raise InputError("The matrix block needs its weights: --matrix W.npy.")
    matrix, input = _read_matrix(options.matrix), options.input(8)
    try:
        check_sums_fit(matrix, input)
    except ValueError as error:
        raise InputError(f"{error}. Use smaller weights or fewer --input-bits.") from error
    return Block(Matrix(matrix, input), f"y = x @ W, {len(matrix)} × {matrix.shape[1]}")


_BLOCKS: dict[str, tuple[Callable[[BlockOptions], Block], tuple[str, ...]]] = {
    "sigmoid": (lambda o: _curve(sigmoid_curve(o.sigmoid or "accurate")), ("sigmoid",)),
    "relu": (_relu, ("input_bits",)),
    "tanh": (lambda o: _curve(tanh_curve()), ()),
    "shifter": (_shifter, ("input_bits", "signed", "shift_bits")),
    "multiplier": (
        lambda o: Block(Multiplier(o.input(12), o.weight_bits or 12), "y = x * w"),
        ("input_bits", "signed", "weight_bits"),
    ),
    "matrix": (_matrix, ("input_bits", "signed", "matrix")),
}


def make_block(name: str, options: BlockOptions) -> Block:
    check_choice("The block", name, list(_BLOCKS))
    make, understood = _BLOCKS[name]
    for field in fields(options):
        if getattr(options, field.name) is not None and field.name not in understood:
            raise InputError(f"The {name} block has no --{field.name.replace('_', '-')}.")
    check_number("--input-bits", options.input_bits, 1, 32)
    check_number("--shift-bits", options.shift_bits, 1, 5)
    check_number("--weight-bits", options.weight_bits, 2, 32)
    return make(options)


def emit_block(
    name: str, out: Path, options: BlockOptions, target: str, progress: Progress = silent
) -> dict[str, Any]:
    """Writes the module ``hwgen_<name>``, and gives its ports and cost."""
    device = find_target(target)
    if out.is_dir() or (options.matrix and out.resolve() == options.matrix.resolve()):
        raise InputError(f"--out must name a Verilog file to write, not {out}.")
    block, module = make_block(name, options), f"hwgen_{name.replace('-', '_')}"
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
            "_".join(map(str, path)): {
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


def _read_matrix(path: Path) -> Ints:
    try:
        matrix = np.lib.format.open_memmap(path, mode="r")
    except OSError as error:
        raise InputError(f"Can't read {path}: {error.strerror}.") from error
    except (ValueError, EOFError) as error:
        raise InputError(f"{path} is no .npy file of numbers, or is cut short.") from error
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise InputError(
            f"{path} must hold a 2-D array of integers, not {matrix.shape} {matrix.dtype}."
        )
    if not 0 < matrix.size <= _MAX_MATRIX_WEIGHTS:
        raise InputError(
            f"{path} must hold 1 to {_MAX_MATRIX_WEIGHTS:,} weights, not {matrix.size:,}."
        )
    values = np.array(matrix, dtype=np.float64)
    wrong = np.argwhere(~(np.abs(values) < 2**31) | (values != np.rint(values)))
    if len(wrong):
        row, column = wrong[0]
        raise InputError(f"{path}: W[{row}, {column}] is {matrix[row, column]}, no 32-bit integer.")
    return values.astype(np.int64)
