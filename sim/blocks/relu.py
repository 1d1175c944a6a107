import cocotb

from hwgen.commands.blocks import BlockOptions, make_block
from sim.bench import answer
from sim.ports import Ports

BLOCKS = {"relu_block": lambda: make_block("relu", BlockOptions()).hardware}


@cocotb.test()
async def every_input(top):
    dut = Ports(top, "relu_block")
    for x in range(-256, 256):
        assert await answer(dut, x=x, signed=False) == max(x, 0)
