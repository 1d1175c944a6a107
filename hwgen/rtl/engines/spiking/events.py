"""Turns words of spikes into one event a spike."""

from amaranth import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out


def word_layout(pes: int, weight_bits: int) -> data.StructLayout:
    """``weight`` is the address for the lowest channel. ``last`` ends a block of neurons."""
    return data.StructLayout({"spikes": pes, "weight": weight_bits, "last": 1})


def event_layout(weight_bits: int) -> data.StructLayout:
    """At most one of ``open`` and ``add``. ``close`` may come with either, or alone."""
    return data.StructLayout({"open": 1, "add": 1, "close": 1, "weight": weight_bits})


class EventSource(wiring.Component):
    """Takes a cycle to open a block of neurons, and one for each spike. Silence takes none.

    ``i`` stalls while a word has spikes left. An event follows its cycle by one, and can't stall.
    """

    def __init__(self, pes: int, weight_bits: int) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(word_layout(pes, weight_bits))),
                "event": Out(event_layout(weight_bits)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        word = Signal(self.i.payload.shape(), reset_less=True)
        held, opened = Signal(), Signal()
        spikes = word.spikes
        lowest = Signal.like(spikes)
        m.d.comb += lowest.eq(Cat(spikes[k] & ~spikes[:k].any() for k in range(len(spikes))))
        channel = Cat(
            Cat(bit for k, bit in enumerate(lowest) if k >> place & 1).any()
            for place in range((len(spikes) - 1).bit_length())
        )
        rest = spikes & ~lowest
        exhausted = ~spikes.any() | (opened & ~rest.any())
        adding = held & opened & spikes.any()

        m.d.sync += [
            self.event.open.eq(held & ~opened),
            self.event.add.eq(adding),
            self.event.close.eq(held & exhausted & word.last),
        ]
        with m.If(adding):
            m.d.sync += [self.event.weight.eq(word.weight + channel), spikes.eq(rest)]
        with m.If(held):
            m.d.sync += opened.eq(~(exhausted & word.last))
        m.d.comb += self.i.ready.eq(~held | exhausted)
        with m.If(self.i.ready):
            m.d.sync += held.eq(self.i.valid)
        with m.If(self.i.ready & self.i.valid):
            m.d.sync += word.eq(self.i.payload)
        return m
