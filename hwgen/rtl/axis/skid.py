"""A register slice, so that no path runs from a user's ``tready`` into the engine."""

from amaranth import Module, Mux, ShapeLike, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out


class SkidBuffer(wiring.Component):
    """Delays a stream by one cycle, at full rate. Every output comes from a register.

    When ``o`` stalls, it takes one more beat, and stalls ``i`` from the next cycle.
    """

    def __init__(self, shape: ShapeLike) -> None:
        super().__init__({"i": In(stream.Signature(shape)), "o": Out(stream.Signature(shape))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        incoming = Value.cast(self.i.payload)
        front = Signal(len(incoming), reset_less=True)
        spare = Signal(len(incoming), reset_less=True)
        spare_full = Signal()
        m.d.comb += [self.i.ready.eq(~spare_full), self.o.payload.eq(front)]
        with m.If(self.o.ready | ~self.o.valid):
            m.d.sync += [self.o.valid.eq(spare_full | self.i.valid), spare_full.eq(0)]
            with m.If(spare_full | self.i.valid):
                m.d.sync += front.eq(Mux(spare_full, spare, incoming))
        with m.Elif(self.i.valid & self.i.ready):
            m.d.sync += [spare.eq(incoming), spare_full.eq(1)]
        return m
