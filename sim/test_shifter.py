from itertools import product

import cocotb
import pytest

from hwgen.commands.blocks import BlockOptions, make_block
from sim.bench import answer, parameter, simulate


@cocotb.test()
async def every_input(dut):
    values = range(-32, 32) if parameter("signed") else range(64)
    for x, shift, negate in product(values, range(8), (0, 1)):
        found = await answer(dut, x=x, shift=shift, negate=negate, signed=True)
        assert found == x * (-1) ** negate * 2**shift


@pytest.mark.parametrize("signed", [False, True])
def test_shifter(signed, tmp_path):
    block = make_block("shifter", BlockOptions(input_bits=6, signed=signed)).hardware
    assert simulate(block, __file__, tmp_path, signed=signed) == 1
