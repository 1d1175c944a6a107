from functools import partial

import cocotb
import numpy as np

from hwgen import golden
from hwgen.commands.blocks import BlockOptions, make_block
from hwgen.quantize import fraction_bits, sigmoid_curve
from sim.bench import answer
from sim.ports import Ports


def equation_9(x):
    a = abs(x)
    y = a // 4 + 64 if a < 128 else a // 8 + 80 if a < 256 else a // 32 + 107 if a < 512 else 128
    return 128 - y if x < 0 else y


def make(form):
    return make_block("sigmoid", BlockOptions(sigmoid=form)).hardware


BLOCKS = {f"sigmoid_{form}": partial(make, form) for form in ["accurate", "paper"]}


@cocotb.test()
@cocotb.parametrize(form=["accurate", "paper"])
async def every_input(top, form):
    dut = Ports(top, f"sigmoid_{form}")
    curve = sigmoid_curve(form)
    codes = np.arange(curve.input.low, curve.input.high + 1)
    found = np.array([await answer(dut, x=code, signed=False) for code in codes])
    np.testing.assert_array_equal(found, golden.piecewise(codes, curve))
    if form == "paper":
        assert found.tolist() == [equation_9(code) for code in codes]
    else:
        before, after = fraction_bits(curve)
        assert np.abs(found / 2**after - 1 / (1 + np.exp(-codes / 2**before))).max() < 0.003
        assert np.diff(found).min() >= 0
