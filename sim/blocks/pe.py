import random
from functools import partial

import cocotb
from cocotb.triggers import FallingEdge

from hwgen.commands.blocks import BlockOptions, make_block
from sim.bench import drive, read, start
from sim.ports import Ports


def weight_of(code, multiply):
    if multiply:
        return code - 16 * (code >= 8)
    return (-1 if code >= 8 else 1) * ((1 << code % 8) >> 1)


def make(multiply):
    return make_block(
        "mac-pe" if multiply else "shift-pe", BlockOptions(signed=True, weight_bits=4)
    ).hardware


BLOCKS = {f"pe_{multiply}": partial(make, multiply) for multiply in [False, True]}


@cocotb.test()
@cocotb.parametrize(multiply=[False, True])
async def sums_back_to_back(top, multiply):
    dut = Ports(top, f"pe_{multiply}")
    rng = random.Random(0)
    await start(dut, take=0, finish=0, value=0, code=0)
    finished = None
    for _ in range(400):
        total = 0
        for term in range(rng.randint(1, 6)):
            value = rng.choice([-128, 127, rng.randint(-128, 127)])
            code, take = rng.randrange(16), rng.random() < 0.8
            drive(dut, value=value, code=code, take=take, finish=term == 0)
            total += take * value * weight_of(code, multiply)
            await FallingEdge(dut.clk)
            assert finished is None or read(dut.total, signed=True) == finished
        finished = total
