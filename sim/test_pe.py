import random

import cocotb
import pytest
from amaranth import signed
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge

from hwgen.rtl.folded.codes import BinaryCodes, ShiftCodes
from hwgen.rtl.folded.pe import ProcessingElement
from sim.bench import drive, parameter, read, simulate


def weight_of(code):
    if parameter("multiply"):
        return code - 16 * (code >= 8)
    return (-1 if code >= 8 else 1) * ((1 << code % 8) >> 1)


@cocotb.test()
async def sums_back_to_back(dut):
    rng = random.Random(0)
    Clock(dut.clk, 10, "ns").start()
    drive(dut, rst=1, take=0, finish=0, value=0, code=0)
    for _ in range(2):
        await FallingEdge(dut.clk)
    drive(dut, rst=0)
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


@pytest.mark.parametrize("codes", [ShiftCodes(6), BinaryCodes(4)])
def test_pe(codes, tmp_path):
    pe = ProcessingElement(value=signed(8), codes=codes, total=signed(18))
    assert simulate(pe, __file__, tmp_path, multiply=isinstance(codes, BinaryCodes)) == 1
