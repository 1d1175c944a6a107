"""The product of two variables, by shifts and additions."""

from amaranth import Cat, Module, Mux, Shape, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from hwgen.rtl.datapath import bit_range

# Beside a cycle for each bit, a product takes one for each of its two taps.
SETUP_CYCLES = 2


class ProductUnit(wiring.Component):
    """Takes a value, and then a factor marked ``last``. A value that is left out is zero.

    It adds the value once for each set bit of the factor, from ``top_bit`` down and one bit a
    cycle, while ``i`` stalls. With ``signed`` the top bit subtracts. The product leaves on ``o``
    two cycles after the factor is taken.
    """

    def __init__(self, *, value: Shape, product: Shape) -> None:
        super().__init__(
            {
                "top_bit": In(range(max(value.width, 2))),
                "signed": In(1),
                "i": In(stream.Signature(data.StructLayout({"value": value, "last": 1}))),
                "o": Out(stream.Signature(product, always_ready=True)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        tap, total = self.i.payload, Signal(self.o.payload.shape())
        value, bit = Signal(tap.value.shape()), Signal.like(self.top_bit, reset_less=True)
        running, first = Signal(), Signal(reset_less=True)
        ending = running & (bit == 0)
        m.d.comb += self.i.ready.eq(~tap.last | ending)
        with m.If(ending):
            m.d.sync += [running.eq(0), value.eq(0)]
        with m.Elif(running):
            m.d.sync += [bit.eq(bit - 1), first.eq(0)]
        with m.Elif(self.i.valid & tap.last):
            m.d.sync += [running.eq(1), bit.eq(self.top_bit), first.eq(1)]
        with m.Elif(self.i.valid):
            m.d.sync += value.eq(tap.value)

        # Inverted bits and a carry in subtract, so there is one adder.
        addend = Signal(Shape(len(value) + 1, signed=True), reset_less=True)
        carry, adding, ended = Signal(reset_less=True), Signal(), Signal()
        chosen, subtract = tap.value.bit_select(bit, 1), first & self.signed
        m.d.sync += [adding.eq(running), ended.eq(ending), self.o.valid.eq(ended)]
        with m.If(running):
            bits = bit_range(value, 0, len(addend)) ^ subtract.replicate(len(addend))
            m.d.sync += [addend.eq(Mux(chosen, bits, 0)), carry.eq(chosen & subtract)]
        with m.If(self.o.valid):
            m.d.sync += total.eq(0)
        with m.Elif(adding):
            # Doubling frees the lowest bit for the carry.
            m.d.sync += total.eq(Cat(carry, total[:-1]) + bit_range(addend, 0, len(total)))
        m.d.comb += self.o.payload.eq(total)
        return m
