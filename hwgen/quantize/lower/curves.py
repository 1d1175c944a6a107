"""Sigmoid and tanh as piecewise-linear functions of integer codes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from hwgen import golden
from hwgen import graph as g
from hwgen.arrays import Floats
from hwgen.errors import InputError
from hwgen.network import Format, Piecewise
from hwgen.quantize.schemes import Shift
from hwgen.rules import Rules

SIGMOID_FORMS = ("accurate", "paper")
OUTPUT_FRACTION = 10

# The bits before the input's binary point, with the sign: sigmoid reads ±8, and tanh ±4.
_WHOLE_BITS = {"sigmoid": 4, "tanh": 3}
_VALUE_AT_ZERO = {"sigmoid": 0.5, "tanh": 0.0}
_INPUT_BITS = 12
_SLOPE_FRACTION = 8

# Where each segment starts, and its slope in 256ths. They join without a jump and end at exactly
# 1. These are the fewest such segments, with slopes of two signed digits and starts on eighths
# (sixteenths for tanh), that stay within 0.0025 of the sigmoid and 0.003 of tanh.
_SIGMOID = (
    (0, 62), (0.375, 60), (0.875, 48), (1.25, 40), (1.5, 33), (2, 24), (2.375, 14), (3.125, 7),
    (4.125, 2), (6, 0),
)  # fmt: skip
_TANH = (
    (0, 252), (0.125, 248), (0.3125, 224), (0.4375, 192), (0.625, 160), (0.8125, 124),
    (0.9375, 120), (1, 96), (1.1875, 62), (1.5, 32), (1.875, 15), (2.4375, 3), (3.5, 0),
)  # fmt: skip

# Eq. 9 of Hassan et al. in 32nds: a/4 + 64, a/8 + 80, a/32 + 107, then 128.
_PAPER = Piecewise(
    kind="sigmoid",
    input=Format(11, True),
    breaks=(128, 256, 512),
    slopes=(8, 4, 1, 0),
    offsets=(64 << 5, 80 << 5, 107 << 5, 128 << 5),
    shift=5,
    mirror=128,
)


# The fine curves read ±32, and rise all the way, so that large inputs keep their order.
_FINE_WHOLE_BITS = 6
_FINE_SLOPE_FRACTION = 18
_FINE_SLOPES = Shift(terms=4, exponent=_FINE_SLOPE_FRACTION)
_FINE_CHORD_ERROR = 3e-4
_FINE_TAIL_START = 12

Segments = tuple[tuple[float, int], ...]


@dataclass(frozen=True)
class IntegerCurve:
    piecewise: Piecewise
    input_fraction: int
    output_fraction: int
    format: Format

    def apply(self, values: Floats) -> Floats:
        """What the hardware makes of real values."""
        reach = self.piecewise.input
        codes = np.clip(np.rint(values * 2.0**self.input_fraction), reach.low, reach.high)
        outputs = golden.piecewise(codes.astype(np.int64), self.piecewise)
        return outputs / (1 << self.output_fraction)


def sigmoid_curve(form: str = "accurate", fraction: int = OUTPUT_FRACTION) -> Piecewise:
    """The sigmoid. ``fraction`` sets the accurate form's output bits; the paper's has 7."""
    if form not in SIGMOID_FORMS:
        raise InputError(f"No sigmoid is called {form!r}. Choose {' or '.join(SIGMOID_FORMS)}.")
    return _PAPER if form == "paper" else _standard("sigmoid", _SIGMOID, fraction)


def tanh_curve(fraction: int = OUTPUT_FRACTION) -> Piecewise:
    return _standard("tanh", _TANH, fraction)


def fraction_bits(curve: Piecewise) -> tuple[int, int]:
    """The fractional bits of the input and output of ``sigmoid_curve`` or ``tanh_curve``."""
    return curve.input.bits - _WHOLE_BITS[curve.kind], _one(curve).bit_length() - 1


def output_format(curve: Piecewise) -> Format:
    """The narrowest format that holds every output of ``sigmoid_curve`` or ``tanh_curve``."""
    return Format.holding((curve.mirror or 0) - _one(curve), _one(curve))


@cache
def curve_of_width(kind: str, bits: int, form: str = "accurate") -> IntegerCurve:
    """The curve for outputs of that width. Past the standard curves' precision, a fine one."""
    signed = _VALUE_AT_ZERO[kind] == 0
    fraction = bits - 1 - signed
    if fraction <= OUTPUT_FRACTION or (kind, form) == ("sigmoid", "paper"):
        curve = tanh_curve(fraction) if signed else sigmoid_curve(form, fraction)
        return IntegerCurve(curve, *fraction_bits(curve), output_format(curve))
    input_fraction = min(fraction - 1, 16)
    fractions = (input_fraction, _FINE_SLOPE_FRACTION, fraction)
    curve = _joined(kind, _fine_segments(kind), _FINE_WHOLE_BITS + input_fraction, fractions)
    return IntegerCurve(curve, input_fraction, fraction, Format(bits, signed))


# A rule takes the node, the width of its output, and the user's form of the sigmoid.
CURVES = Rules[Callable[..., IntegerCurve]]("piecewise-linear curves", over=g.Curve)
CURVES(g.Sigmoid)(lambda node, bits, form: curve_of_width("sigmoid", bits, form))
CURVES(g.Tanh)(lambda node, bits, form: curve_of_width("tanh", bits))


def coarsen(curve: Piecewise, bits: int) -> Piecewise:
    """The same function of an input that lacks its lowest ``bits`` bits."""
    bits = min(bits, curve.input.bits - 1)
    first = curve.input.low if curve.mirror is None else 0
    starts = [first >> bits, *(-(-start >> bits) for start in curve.breaks)]
    # Of the segments that now start at the same code, the last one holds it.
    kept = list({start: index for index, start in enumerate(starts)}.values())
    dropped = min(bits, curve.shift)
    return replace(
        curve,
        input=Format(max(curve.input.bits - bits, 2), True),
        breaks=tuple(starts[index] for index in kept[1:]),
        slopes=tuple(curve.slopes[index] << (bits - dropped) for index in kept),
        offsets=tuple(curve.offsets[index] >> dropped for index in kept),
        shift=curve.shift - dropped,
    )


def _one(curve: Piecewise) -> int:
    return curve.offsets[-1] >> curve.shift


def _standard(kind: str, segments: Segments, fraction: int) -> Piecewise:
    fractions = (_INPUT_BITS - _WHOLE_BITS[kind], _SLOPE_FRACTION, fraction)
    return _joined(kind, segments, _INPUT_BITS, fractions)


def _joined(kind: str, segments: Segments, bits: int, fractions: tuple[int, ...]) -> Piecewise:
    """For an input of ``bits``. ``fractions`` are those of the input, the slopes and the output."""
    input_fraction, slope_fraction, fraction = fractions
    centre = _VALUE_AT_ZERO[kind]
    shift = input_fraction + slope_fraction - fraction
    starts = [int(start * 2**input_fraction) for start, _ in segments]
    slopes = [slope for _, slope in segments]
    # The extra half makes the final shift round to nearest.
    offsets = [int(centre * 2 ** (fraction + shift)) + (1 << shift >> 1)]
    for start, before, after in zip(starts[1:], slopes, slopes[1:], strict=False):
        offsets.append(offsets[-1] + (before - after) * start)
    return Piecewise(
        kind=kind,
        input=Format(bits, True),
        breaks=tuple(starts[1:]),
        slopes=tuple(slopes),
        offsets=tuple(offsets),
        shift=shift,
        mirror=int(2 * centre) << fraction,
    )


@cache
def _fine_segments(kind: str) -> Segments:
    """Chords between 32nds. Each aims from where the last one ended, so errors don't add up."""
    step, end = 2.0**-_FINE_SLOPE_FRACTION, 1 << (_FINE_WHOLE_BITS - 1)
    x = np.arange(32 * _FINE_TAIL_START + 1) / 32
    y = np.tanh(x) if kind == "tanh" else 1 / (1 + np.exp(-x))
    y = np.minimum(y, 1 - (end + 1 - x) * step)
    segments, start, value = [], 0, float(y[0])
    while start < len(x) - 1:
        stop = start + 1
        while stop + 1 < len(x) and _sag(y[start : stop + 2]) <= _FINE_CHORD_ERROR:
            stop += 1
        run = float(x[stop] - x[start])
        slope = max(math.floor(_FINE_SLOPES.nearest((y[stop] - value) / run / step)), 1)
        segments.append((float(x[start]), slope))
        start, value = stop, value + slope * step * run
    return (*segments, (_FINE_TAIL_START, 1))


def _sag(values: Floats) -> float:
    return float(np.abs(values - np.linspace(values[0], values[-1], len(values))).max())
