"""Sigmoid and tanh as piecewise-linear functions of integer codes."""

from hwgen.errors import InputError
from hwgen.network import Format, Piecewise

SIGMOID_FORMS = ("accurate", "paper")
OUTPUT_FRACTION = 10

# The bits before the input's binary point, with the sign: sigmoid reads ±8, and tanh ±4.
_WHOLE_BITS = {"sigmoid": 4, "tanh": 3}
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


def sigmoid_curve(form: str = "accurate", fraction: int = OUTPUT_FRACTION) -> Piecewise:
    """The sigmoid. ``fraction`` sets the accurate form's output bits; the paper's has 7."""
    if form not in SIGMOID_FORMS:
        raise InputError(f"No sigmoid is called {form!r}. Choose {' or '.join(SIGMOID_FORMS)}.")
    if form == "paper":
        return _PAPER
    return _joined("sigmoid", _SIGMOID, 0.5, fraction)


def tanh_curve(fraction: int = OUTPUT_FRACTION) -> Piecewise:
    return _joined("tanh", _TANH, 0.0, fraction)


def fraction_bits(curve: Piecewise) -> tuple[int, int]:
    """The fractional bits of the input and of the output of a sigmoid or tanh."""
    return curve.input.bits - _WHOLE_BITS[curve.kind], _one(curve).bit_length() - 1


def output_format(curve: Piecewise) -> Format:
    """The narrowest format that holds every output of a sigmoid or tanh."""
    return Format.holding((curve.mirror or 0) - _one(curve), _one(curve))


def _one(curve: Piecewise) -> int:
    return curve.offsets[-1] >> curve.shift


def _joined(
    kind: str, segments: tuple[tuple[float, int], ...], centre: float, fraction: int
) -> Piecewise:
    input_fraction = _INPUT_BITS - _WHOLE_BITS[kind]
    line_fraction = input_fraction + _SLOPE_FRACTION
    shift = line_fraction - fraction
    starts = [int(start * 2**input_fraction) for start, _ in segments]
    slopes = [slope for _, slope in segments]
    # The extra half makes the final shift round to nearest.
    offsets = [int(centre * 2**line_fraction) + (1 << shift >> 1)]
    for start, before, after in zip(starts[1:], slopes, slopes[1:], strict=False):
        offsets.append(offsets[-1] + (before - after) * start)
    return Piecewise(
        kind=kind,
        input=Format(_INPUT_BITS, True),
        breaks=tuple(starts[1:]),
        slopes=tuple(slopes),
        offsets=tuple(offsets),
        shift=shift,
        mirror=int(2 * centre) << fraction,
    )
