from itertools import product

import cocotb
from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hwgen.rtl.blocks.argmax import argmax
from hwgen.rtl.datapath import Datapath, Wire
from sim.bench import answer
from sim.ports import Ports


class ArgMax(wiring.Component):
    x: In(10)
    y: Out(3)

    def elaborate(self, platform):
        m = Module()
        scores = [Wire.of(self.x.word_select(k, 2).as_signed()) for k in range(5)]
        m.d.comb += self.y.eq(argmax(Datapath(m), scores).value)
        return m


BLOCKS = {"argmax_block": ArgMax}


@cocotb.test()
async def every_order_and_tie(top):
    dut = Ports(top, "argmax_block")
    for scores in product(range(-2, 2), repeat=5):
        packed = sum(score % 4 << 2 * k for k, score in enumerate(scores))
        assert await answer(dut, x=packed, signed=False) == scores.index(max(scores))
