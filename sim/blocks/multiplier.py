from functools import partial
from itertools import product

import cocotb

from hwgen.commands.blocks import BlockOptions, make_block
from sim.bench import answer
from sim.ports import Ports


def make(signed):
    return make_block(
        "multiplier", BlockOptions(input_bits=5, weight_bits=5, signed=signed)
    ).hardware


BLOCKS = {f"multiplier_{signed}": partial(make, signed) for signed in [False, True]}


@cocotb.test()
@cocotb.parametrize(signed=[False, True])
async def every_input(top, signed):
    dut = Ports(top, f"multiplier_{signed}")
    for x, w in product(range(-16, 16) if signed else range(32), range(-16, 16)):
        assert await answer(dut, x=x, w=w, signed=True) == x * w
