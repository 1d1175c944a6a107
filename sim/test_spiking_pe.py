import random

import cocotb
import pytest
from cocotb.triggers import FallingEdge

from hwgen.commands.blocks import BlockOptions, make_block
from sim.bench import drive, parameter, read, simulate, start

THRESHOLD = 100


@cocotb.test()
async def neurons_back_to_back(dut):
    rng = random.Random(0)
    await start(dut, open=0, add=0, close=0, fires=1, threshold=THRESHOLD)
    expected = None
    for _ in range(400):
        membrane, bias = rng.randint(-256, 255), rng.randint(-128, 127)
        drive(dut, open=1, add=0, close=1, membrane=membrane, bias=bias)
        await FallingEdge(dut.clk)
        assert expected in (None, (read(dut.spike), read(dut.potential, signed=True)))
        total = membrane + bias
        for _ in range(rng.randint(0, 6)):
            weight, spiked = rng.randint(-128, 127), rng.random() < 0.7
            drive(dut, open=0, add=spiked, close=0, weight=weight)
            total += spiked * weight
            await FallingEdge(dut.clk)
        total = min(max(total, -256), 255)
        rest = 0 if parameter("reset") == "zero" else total - THRESHOLD
        expected = (1, rest) if total > THRESHOLD else (0, total)


@pytest.mark.parametrize("reset", ["subtract", "zero"])
def test_spiking_pe(reset, tmp_path):
    block = make_block("spiking-pe", BlockOptions(membrane_bits=9, reset=reset)).hardware
    assert simulate(block, __file__, tmp_path, reset=reset) == 1
