from functools import partial
from itertools import product

import cocotb

from hwgen.commands.blocks import BlockOptions, make_block
from sim.bench import answer
from sim.ports import Ports


def make(signed):
    return make_block("shifter", BlockOptions(input_bits=6, signed=signed)).hardware


BLOCKS = {f"shifter_{signed}": partial(make, signed) for signed in [False, True]}


@cocotb.test()
@cocotb.parametrize(signed=[False, True])
async def every_input(top, signed):
    dut = Ports(top, f"shifter_{signed}")
    values = range(-32, 32) if signed else range(64)
    for x, shift, negate in product(values, range(8), (0, 1)):
        found = await answer(dut, x=x, shift=shift, negate=negate, signed=True)
        assert found == x * (-1) ** negate * 2**shift
