"""Keeps an engine in step with the packets, whatever their length."""

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from hwgen.network import Stream
from hwgen.rtl.axis.beats import beat_layout


class Framer(wiring.Component):
    """Makes every packet exactly ``layout.beats`` long.

    Passes a beat in the same cycle. It stalls ``i`` while it fills a short packet with zeros, and
    swallows the rest of a long one whether or not ``o`` is ready.
    """

    def __init__(self, layout: Stream) -> None:
        self._beats = layout.beats
        signature = stream.Signature(beat_layout(layout))
        super().__init__({"i": In(signature), "o": Out(signature)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        count, filling, dropping = Signal(range(self._beats)), Signal(), Signal()
        m.d.comb += [
            self.o.payload.codes.eq(Mux(filling, 0, self.i.payload.codes.as_value())),
            self.o.payload.last.eq(count == self._beats - 1),
            self.o.valid.eq(filling | (self.i.valid & ~dropping)),
            self.i.ready.eq(dropping | (self.o.ready & ~filling)),
        ]
        with m.If(self.o.valid & self.o.ready):
            ended = filling | self.i.payload.last
            m.d.sync += dropping.eq(self.o.payload.last & ~ended)
            if self._beats > 1:
                m.d.sync += count.eq(Mux(self.o.payload.last, 0, count + 1))
                m.d.sync += filling.eq(~self.o.payload.last & ended)
        with m.Elif(self.i.valid & self.i.payload.last):
            m.d.sync += dropping.eq(0)
        return m
