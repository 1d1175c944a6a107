import random

import cocotb
import pytest
from cocotb.triggers import FallingEdge

from hwgen.commands.blocks import BlockOptions, make_block
from sim.bench import drive, parameter, read, simulate, start


def weight_of(code):
    if parameter("multiply"):
        return code - 16 * (code >= 8)
    return (-1 if code >= 8 else 1) * ((1 << code % 8) >> 1)


@cocotb.test()
async def sums_back_to_back(dut):
    rng = random.Random(0)
    await start(dut, take=0, finish=0, value=0, code=0)
    finished = None
    for _ in range(400):
        total = 0
        for term in range(rng.randint(1, 6)):
            value = rng.choice([-128, 127, rng.randint(-128, 127)])
            code, take = rng.randrange(16), rng.random() < 0.8
            drive(dut, value=value, code=code, take=take, finish=term == 0)
            total += take * value * weight_of(code)
            await FallingEdge(dut.clk)
            assert finished is None or read(dut.total, signed=True) == finished
        finished = total


@pytest.mark.parametrize("name", ["shift-pe", "mac-pe"])
def test_pe(name, tmp_path):
    block = make_block(name, BlockOptions(signed=True, weight_bits=4)).hardware
    assert simulate(block, __file__, tmp_path, multiply=name == "mac-pe") == 1
