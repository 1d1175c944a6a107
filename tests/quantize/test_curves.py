import numpy as np
import pytest

from hwgen import golden
from hwgen.errors import InputError
from hwgen.network import Format, Piecewise
from hwgen.quantize.lower.curves import (
    coarsen,
    curve_of_width,
    fraction_bits,
    output_format,
    sigmoid_curve,
    tanh_curve,
)


def sweep(curve):
    codes = np.arange(curve.input.low, curve.input.high + 1)
    return codes, golden.piecewise(codes, curve)


@pytest.mark.parametrize(
    ("curve", "exact", "limit"),
    [
        (sigmoid_curve("accurate"), lambda x: 1 / (1 + np.exp(-x)), 0.003),
        (sigmoid_curve("accurate", 7), lambda x: 1 / (1 + np.exp(-x)), 0.0065),
        (sigmoid_curve("accurate", 16), lambda x: 1 / (1 + np.exp(-x)), 0.0025),
        (tanh_curve(), np.tanh, 0.0035),
    ],
)
def test_curve_is_close_at_every_code_and_never_falls(curve, exact, limit):
    codes, values = sweep(curve)
    before, after = fraction_bits(curve)
    assert np.abs(values / 2**after - exact(codes / 2**before)).max() < limit
    assert np.diff(values).min() >= 0
    assert values.max() == 2**after
    assert output_format(curve).low <= values.min() and values.max() <= output_format(curve).high
    assert all((slope ^ 3 * slope).bit_count() <= 2 for slope in curve.slopes)


def test_accurate_sigmoid_reaches_one_half_exactly_at_zero():
    curve = sigmoid_curve("accurate")
    codes, values = sweep(curve)
    assert np.array_equal(values >= curve.mirror // 2, codes >= 0)


def test_paper_sigmoid_is_equation_9():
    def equation(x):
        a = abs(x)
        y = a // 4 + 64 if a < 128 else a // 8 + 80 if a < 256 else a // 32 + 107
        y = 128 if a >= 512 else y
        return 128 - y if x < 0 else y

    curve = sigmoid_curve("paper")
    codes, values = sweep(curve)
    assert fraction_bits(curve) == (7, 7)
    assert values.tolist() == [equation(x) for x in codes.tolist()]


def test_unknown_form_is_refused():
    with pytest.raises(InputError, match="accurate or paper"):
        sigmoid_curve("smooth")


@pytest.mark.parametrize(
    ("kind", "exact"), [("sigmoid", lambda x: 1 / (1 + np.exp(-x))), ("tanh", np.tanh)]
)
def test_fine_curve_is_closer_and_keeps_large_inputs_in_order(kind, exact):
    curve = curve_of_width(kind, 24)
    x = np.arange(-31, 31, 1 / 16)
    values = curve.apply(x) * 2**curve.output_fraction
    assert np.abs(values / 2**curve.output_fraction - exact(x)).max() < 0.0007
    assert np.diff(values).min() > 0
    assert np.abs(values).max() <= 2**curve.output_fraction


@pytest.mark.parametrize("bits", [0, 1, 4, 7, 9])
@pytest.mark.parametrize("curve", [sigmoid_curve("paper"), sigmoid_curve(), tanh_curve()])
def test_coarser_input_gives_the_same_values(curve, bits):
    codes, values = sweep(coarsen(curve, bits))
    assert np.array_equal(values, golden.piecewise(codes << bits, curve))


@pytest.mark.parametrize("bits", [0, 2, 5])
def test_a_curve_without_a_mirror_keeps_its_negative_segments(bits):
    lines = {"breaks": (-40, 0), "slopes": (0, 16, 64), "offsets": (-640, 0, 0), "shift": 6}
    curve = Piecewise(kind="bent", input=Format(9, True), **lines)
    codes, values = sweep(coarsen(curve, bits))
    assert np.array_equal(values, golden.piecewise(codes << bits, curve))
