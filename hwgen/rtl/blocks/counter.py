"""The spike counter, with its arg-max and its early end."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out


class SpikeCounter(wiring.Component):
    """Takes one output neuron's spike a cycle, in order, and gives a verdict after each step.

    The verdict comes two cycles after a step's last spike, and ``i`` stalls until it is taken.
    ``done`` says that the inference is over: at the last step, or with ``stop_early`` once no
    remaining step can change ``winner``. The counts stay in ``counts`` until the next spike.
    """

    def __init__(self, *, outputs: int, steps: int, stop_early: bool = True) -> None:
        if outputs < 1 or steps < 1:
            raise ValueError(f"Outputs and steps must be positive, not {outputs} and {steps}")
        self._outputs, self._steps, self._stop_early = outputs, steps, stop_early
        self.counts = memory.Memory(shape=range(steps + 1), depth=max(outputs, 2), init=[])
        verdict = data.StructLayout({"done": 1, "winner": range(max(outputs, 2))})
        super().__init__({"i": In(stream.Signature(1)), "o": Out(stream.Signature(verdict))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.counts = self.counts
        read, write = self.counts.read_port(domain="comb"), self.counts.write_port()
        index, judging = Signal.like(read.addr), Signal()
        remaining = Signal(range(max(self._steps, 2)), init=self._steps - 1)
        taking, last = self.i.valid & self.i.ready, index == self._outputs - 1
        # The first step overwrites, so the memory needs no clearing.
        updated = Mux(remaining == self._steps - 1, 0, read.data) + self.i.payload
        m.d.comb += [
            self.i.ready.eq(~judging),
            read.addr.eq(index),
            write.addr.eq(index),
            write.data.eq(updated),
            write.en.eq(taking),
        ]
        counted = Signal()
        count, owner = Signal.like(read.data), Signal.like(index)
        m.d.sync += counted.eq(taking)
        with m.If(taking):
            m.d.sync += [count.eq(updated), owner.eq(index), judging.eq(last)]
            m.d.sync += index.eq(Mux(last, 0, index + 1))

        # `rival` is the count that the winner needs to hold its strongest rival off. A rival with
        # a lower index wins a tie, and so counts one more.
        best, rival = Signal.like(count), Signal.like(count)
        with m.If(counted):
            with m.If((owner == 0) | (count > best)):
                m.d.sync += [best.eq(count), self.o.payload.winner.eq(owner)]
                m.d.sync += rival.eq(Mux(owner == 0, 0, best + 1))
            with m.Elif(count > rival):
                m.d.sync += rival.eq(count)
            m.d.sync += self.o.valid.eq(owner == self._outputs - 1)
        settled = best >= rival + remaining if self._outputs > 1 else 1
        m.d.comb += self.o.payload.done.eq(settled if self._stop_early else remaining == 0)
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [self.o.valid.eq(0), judging.eq(0)]
            m.d.sync += remaining.eq(Mux(self.o.payload.done, self._steps - 1, remaining - 1))
        return m
