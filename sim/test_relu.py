import cocotb

from hwgen.commands.blocks import BlockOptions, make_block
from sim.bench import answer, simulate


@cocotb.test()
async def every_input(dut):
    for x in range(-256, 256):
        assert await answer(dut, x=x, signed=False) == max(x, 0)


def test_relu(tmp_path):
    assert simulate(make_block("relu", BlockOptions()).hardware, __file__, tmp_path) == 1
