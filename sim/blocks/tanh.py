import cocotb
import numpy as np

from hwgen import golden
from hwgen.commands.blocks import BlockOptions, make_block
from hwgen.quantize import fraction_bits, tanh_curve
from sim.bench import answer
from sim.ports import Ports

BLOCKS = {"tanh_block": lambda: make_block("tanh", BlockOptions()).hardware}


@cocotb.test()
async def every_input(top):
    dut = Ports(top, "tanh_block")
    curve = tanh_curve()
    codes = np.arange(curve.input.low, curve.input.high + 1)
    found = np.array([await answer(dut, x=code, signed=True) for code in codes])
    np.testing.assert_array_equal(found, golden.piecewise(codes, curve))
    before, after = fraction_bits(curve)
    assert np.abs(found / 2**after - np.tanh(codes / 2**before)).max() < 0.004
