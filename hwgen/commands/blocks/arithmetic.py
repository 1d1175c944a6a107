"""Activations, synapses, multi-bit PEs and the constant matrix."""

from pathlib import Path

import numpy as np
from amaranth import signed

from hwgen.arrays import Ints
from hwgen.commands.blocks.options import Block, BlockOptions, Makers
from hwgen.errors import InputError
from hwgen.network import Format, Piecewise
from hwgen.options import check_number
from hwgen.quantize import fraction_bits, output_format, sigmoid_curve, tanh_curve
from hwgen.rtl.adders.matrix_block import Matrix, check_sums_fit
from hwgen.rtl.axis.beats import code_shape
from hwgen.rtl.blocks.functions import Activation, Multiplier, Shifter
from hwgen.rtl.engines.folded.codes import BinaryCodes, Codes, ShiftCodes
from hwgen.rtl.engines.folded.pe import ProcessingElement

_MAX_MATRIX_WEIGHTS = 1 << 16
# A PE's total holds 256 of its largest products.
_GUARD_BITS = 8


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
    hardware = Matrix(matrix, input, target=None if options.portable else options.target)
    return Block(hardware, f"y = x @ W, {len(matrix)} × {matrix.shape[1]}")


def _pe(options: BlockOptions, codes: Codes, weight_bits: int, function: str) -> Block:
    input = options.input(8)
    total = signed(input.bits + weight_bits + _GUARD_BITS)
    return Block(ProcessingElement(value=code_shape(input), codes=codes, total=total), function)


def _mac_pe(options: BlockOptions) -> Block:
    bits = options.weight_bits or 8
    return _pe(options, BinaryCodes(bits), bits, "total = sum of value * code")


def _shift_pe(options: BlockOptions) -> Block:
    check_number("--weight-bits", options.weight_bits, 2, 5)
    codes = ShiftCodes((1 << (options.weight_bits or 4) - 1) - 2)
    function = "total = sum of ±(value << exponent); code holds the sign above exponent + 1"
    return _pe(options, codes, codes.max_exponent + 2, function)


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


BLOCKS: Makers = {
    "sigmoid": (lambda o: _curve(sigmoid_curve(o.sigmoid or "accurate")), ("sigmoid",)),
    "relu": (_relu, ("input_bits",)),
    "tanh": (lambda o: _curve(tanh_curve()), ()),
    "shifter": (_shifter, ("input_bits", "signed", "shift_bits")),
    "multiplier": (
        lambda o: Block(Multiplier(o.input(12), o.weight_bits or 12), "y = x * w"),
        ("input_bits", "signed", "weight_bits"),
    ),
    "matrix": (_matrix, ("input_bits", "signed", "matrix")),
    "shift-pe": (_shift_pe, ("input_bits", "signed", "weight_bits")),
    "mac-pe": (_mac_pe, ("input_bits", "signed", "weight_bits")),
}
