import itertools
from functools import partial

import cocotb
from amaranth import Shape, Signal
from cocotb.triggers import FallingEdge, Timer

from hwgen.rtl.engines.folded.product import ProductUnit
from sim.bench import drive, read, start
from sim.ports import Ports

BITS = 4


def make(signed):
    unit = ProductUnit(value=Shape(BITS, signed), product=Shape(2 * BITS, signed))
    unit.o.ready = Signal()  # a constant can't be a port
    return unit


BLOCKS = {f"product_{signed}": partial(make, signed) for signed in [False, True]}


@cocotb.test()
@cocotb.parametrize(signed=[False, True])
async def every_pair(top, signed):
    """Zero values are left out, as the fetch leaves them out."""
    dut = Ports(top, f"product_{signed}")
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
