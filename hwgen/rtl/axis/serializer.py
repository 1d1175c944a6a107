"""Sends a whole tensor as a packet."""

from amaranth import Array, Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from hwgen.network import Stream
from hwgen.rtl.axis.beats import code_shape, result_layout


class Serializer(wiring.Component):
    """Gives a beat every cycle, the first at once. It stores nothing: ``i`` waits for the last.

    ``winner`` packs the ``decisions``. Each goes out with its own share of the beats.
    """

    def __init__(self, layout: Stream, class_bits: int, decisions: int = 1) -> None:
        self._layout, self._class_bits, self._decisions = layout, class_bits, decisions
        codes = data.ArrayLayout(code_shape(layout.format), layout.size)
        whole = data.StructLayout({"codes": codes, "winner": class_bits * decisions})
        super().__init__(
            {
                "i": In(stream.Signature(whole)),
                "o": Out(stream.Signature(result_layout(layout, class_bits))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        size, lanes = self._layout.size, self._layout.lanes
        codes = [self.i.payload.codes[k] for k in range(size)]
        beats = Array(Cat(codes[start : start + lanes]) for start in range(0, size, lanes))
        beat = Signal(range(len(beats)))
        winner = self.i.payload.winner
        if self._decisions > 1:
            owners = (k * self._decisions // len(beats) for k in range(len(beats)))
            winner = Array(winner.word_select(k, self._class_bits) for k in owners)[beat]
        m.d.comb += [
            self.o.payload.codes.eq(beats[beat] if len(beats) > 1 else beats[0]),
            self.o.payload.last.eq(beat == len(beats) - 1),
            self.o.payload.winner.eq(winner),
            self.o.valid.eq(self.i.valid),
            self.i.ready.eq(self.o.ready & self.o.payload.last),
        ]
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += beat.eq(Mux(self.o.payload.last, 0, beat + 1))
        return m
