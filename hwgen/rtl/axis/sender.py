"""Sends the result from its RAM, and makes the decisions on the way."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from hwgen.network import Network, Stream
from hwgen.rtl.axis.beats import class_bits, result_layout


class Sender(wiring.Component):
    """Gives one code a cycle, the first two cycles after ``start``. It waits while ``o`` stalls."""

    def __init__(
        self, network: Network, layout: Stream, ram: memory.ReadPort, winner: Value | None = None
    ) -> None:
        """With ``winner``, the class is known already."""
        self._winner = winner
        self._size, self._threshold, self._ram = layout.size, network.threshold, ram
        self._each = network.codes_a_decision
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
        elif self._threshold is not None:
            m.d.comb += self.o.payload.winner.eq(self._labels(m, code >= self._threshold))
        elif self._each:
            m.d.comb += self.o.payload.winner.eq(self._argmax(m, code, self._place(m, shown)))
        return m

    def _labels(self, m: Module, label: Value) -> Value:
        if self._each == 1:
            return label
        earlier = Signal(self._each - 1)
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += earlier.eq(Cat(earlier, label)[1:])
        return Cat(earlier, label)

    def _place(self, m: Module, shown: Signal) -> Signal:
        """The index of the code on ``o`` within its decision."""
        if self._each == self._size:
            return shown
        place = Signal(range(self._each))
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += place.eq(Mux(place == self._each - 1, 0, place + 1))
        return place

    def _argmax(self, m: Module, code: Value, place: Signal) -> Value:
        best = Signal(code.shape(), reset_less=True)
        winner = Signal(place.shape(), reset_less=True)
        leads = (place == 0) | (code > best)
        with m.If(self.o.valid & self.o.ready & leads):
            m.d.sync += [best.eq(code), winner.eq(place)]
        return Mux(leads, place, winner)
