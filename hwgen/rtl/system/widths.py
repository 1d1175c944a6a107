"""Width converters between the serial link's bytes and wider words."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from hwgen.rtl.system.framing import BYTE


class Widener(wiring.Component):
    """Joins ``count`` bytes, the lowest first. A word stands for a cycle after it is taken.

    A single byte passes in the same cycle, and stands as long as it does on ``i``.
    """

    def __init__(self, count: int) -> None:
        self._count = count
        word = stream.Signature(8 * count)
        super().__init__({"i": In(stream.Signature(BYTE)), "o": Out(word), "last": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        byte = self.i.payload
        if self._count == 1:
            m.d.comb += [self.o.payload.eq(byte.data), self.last.eq(byte.last)]
            m.d.comb += [self.o.valid.eq(self.i.valid), self.i.ready.eq(self.o.ready)]
            return m
        word, held = Signal(8 * self._count, reset_less=True), Signal(range(self._count))
        m.d.comb += [self.i.ready.eq(~self.o.valid), self.o.payload.eq(word)]
        with m.If(self.i.valid & self.i.ready):
            full = (held == self._count - 1) | byte.last
            m.d.sync += [word.eq(Cat(word[8:], byte.data)), self.last.eq(byte.last)]
            m.d.sync += [held.eq(Mux(full, 0, held + 1)), self.o.valid.eq(full)]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return m


class Narrower(wiring.Component):
    """Gives a word's bytes, one a cycle, and takes it with the last. It stores nothing.

    While ``longer`` is low, only the first ``short`` of the ``count`` bytes leave.
    """

    def __init__(self, count: int, short: int | None = None) -> None:
        self._count, self._short = count, short or count
        super().__init__(
            {
                "i": In(stream.Signature(8 * count)),
                "longer": In(1),
                "o": Out(stream.Signature(8, always_ready=True)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        index = Signal(range(self._count))
        m.d.comb += [
            self.o.payload.eq(self.i.payload.word_select(index, 8)),
            self.o.valid.eq(self.i.valid),
            self.i.ready.eq(index == Mux(self.longer, self._count - 1, self._short - 1)),
        ]
        with m.If(self.i.valid):
            m.d.sync += index.eq(Mux(self.i.ready, 0, index + 1))
        return m
