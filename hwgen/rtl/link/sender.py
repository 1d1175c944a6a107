"""Sends the result from its RAM, and finds the class on the way."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from hwgen.network import Network, Stream
from hwgen.rtl.link.beats import class_bits, result_layout


class Sender(wiring.Component):
    """Gives one code a cycle, the first two cycles after ``start``. It waits while ``o`` stalls."""

    def __init__(
        self, network: Network, layout: Stream, ram: memory.ReadPort, winner: Value | None = None
    ) -> None:
        """With ``winner``, the class is known already."""
        self._winner = winner
        self._size, self._threshold, self._ram = layout.size, network.threshold, ram
        beat = result_layout(layout, class_bits(network))
        super().__init__({"start": In(1), "o": Out(stream.Signature(beat))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        reading, address = Signal(), Signal(len(self._ram.addr))
        shown = Signal.like(address, reset_less=True)
        moving, code = self.o.ready | ~self.o.valid, self._ram.data
        m.d.comb += [
            self._ram.addr.eq(address),
            self._ram.en.eq(reading & moving),
            self.o.payload.codes[0].eq(code),
            self.o.payload.last.eq(shown == self._size - 1),
        ]
        with m.If(moving):
            m.d.sync += self.o.valid.eq(reading)
        with m.If(self.start):
            m.d.sync += [reading.eq(1), address.eq(0)]
        with m.Elif(reading & moving):
            m.d.sync += [
                reading.eq(address != self._size - 1),
                address.eq(address + 1),
                shown.eq(address),
            ]

        if self._winner is not None:
            m.d.comb += self.o.payload.winner.eq(self._winner)
            return m
        if self._threshold is not None:
            m.d.comb += self.o.payload.winner.eq(code >= self._threshold)
            return m
        best, winner = Signal(code.shape(), reset_less=True), Signal.like(shown)
        leads = (shown == 0) | (code > best)
        m.d.comb += self.o.payload.winner.eq(Mux(leads, shown, winner))
        with m.If(self.o.valid & self.o.ready & leads):
            m.d.sync += [best.eq(code), winner.eq(shown)]
        return m
