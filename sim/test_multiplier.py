from itertools import product

import cocotb
import pytest

from hwgen.commands.blocks import BlockOptions, make_block
from sim.bench import answer, parameter, simulate


@cocotb.test()
async def every_input(dut):
    for x, w in product(range(-16, 16) if parameter("signed") else range(32), range(-16, 16)):
        assert await answer(dut, x=x, w=w, signed=True) == x * w


@pytest.mark.parametrize("signed", [False, True])
def test_multiplier(signed, tmp_path):
    options = BlockOptions(input_bits=5, weight_bits=5, signed=signed)
    block = make_block("multiplier", options).hardware
    assert simulate(block, __file__, tmp_path, signed=signed) == 1
