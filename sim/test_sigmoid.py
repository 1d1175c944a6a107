import cocotb
import numpy as np
import pytest

from hwgen import golden
from hwgen.commands.blocks import BlockOptions, make_block
from hwgen.quantize import fraction_bits, sigmoid_curve
from sim.bench import answer, parameter, simulate


def equation_9(x):
    a = abs(x)
    y = a // 4 + 64 if a < 128 else a // 8 + 80 if a < 256 else a // 32 + 107 if a < 512 else 128
    return 128 - y if x < 0 else y


@cocotb.test()
async def every_input(dut):
    curve = sigmoid_curve(parameter("form"))
    codes = np.arange(curve.input.low, curve.input.high + 1)
    found = np.array([await answer(dut, x=code, signed=False) for code in codes])
    np.testing.assert_array_equal(found, golden.piecewise(codes, curve))
    if parameter("form") == "paper":
        assert found.tolist() == [equation_9(code) for code in codes]
    else:
        before, after = fraction_bits(curve)
        assert np.abs(found / 2**after - 1 / (1 + np.exp(-codes / 2**before))).max() < 0.003
        assert np.diff(found).min() >= 0


@pytest.mark.parametrize("form", ["accurate", "paper"])
def test_sigmoid(form, tmp_path):
    block = make_block("sigmoid", BlockOptions(sigmoid=form)).hardware
    assert simulate(block, __file__, tmp_path, form=form) == 1
