import itertools

import cocotb
import pytest
from amaranth import Shape, Signal
from cocotb.triggers import FallingEdge, Timer

from hwgen.rtl.engines.folded.product import ProductUnit
from sim.bench import drive, parameter, read, simulate, start

BITS = 4


@cocotb.test()
async def every_pair(dut):
    """Zero values are left out, as the fetch leaves them out."""
    signed = parameter("signed")
    codes = range(-8, 8) if signed else range(16)
    pairs = list(itertools.product(codes, codes))
    await start(dut, i__valid=0, i__payload=0, top_bit=BITS - 1, signed=signed)
    found = []

    async def tick():
        await FallingEdge(dut.clk)
        if read(dut.o__valid):
            found.append(read(dut.o__payload, signed=signed))

    for value, factor in pairs:
        for code, last in [(value, 0), (factor, 1)][not value :]:
            drive(dut, i__valid=1, i__payload=code % 16 | last << BITS)
            taken = False
            while not taken:
                await Timer(1, "ns")
                taken = read(dut.i__ready)
                await tick()
    drive(dut, i__valid=0)
    for _ in range(4):
        await tick()
    assert found == [value * factor for value, factor in pairs]


@pytest.mark.parametrize("signed", [False, True])
def test_product_unit(signed, tmp_path):
    unit = ProductUnit(value=Shape(BITS, signed), product=Shape(2 * BITS, signed))
    unit.o.ready = Signal()  # a constant can't be a port
    assert simulate(unit, __file__, tmp_path, signed=signed) == 1
