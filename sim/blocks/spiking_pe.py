import random
from functools import partial

import cocotb
from cocotb.triggers import FallingEdge

from hwgen.commands.blocks import BlockOptions, make_block
from sim.bench import drive, read, start
from sim.ports import Ports

THRESHOLD = 100


def make(reset):
    return make_block("spiking-pe", BlockOptions(membrane_bits=9, reset=reset)).hardware


BLOCKS = {f"spiking_pe_{reset}": partial(make, reset) for reset in ["subtract", "zero"]}


@cocotb.test()
@cocotb.parametrize(reset=["subtract", "zero"])
async def neurons_back_to_back(top, reset):
    dut = Ports(top, f"spiking_pe_{reset}")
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
        rest = 0 if reset == "zero" else total - THRESHOLD
        expected = (1, rest) if total > THRESHOLD else (0, total)
