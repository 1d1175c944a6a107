"""Max pooling of spikes, a word at a time."""

from collections.abc import Mapping

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from hwgen.network import MAX_LAG
from hwgen.rtl.engines.spiking.events import word_layout
from hwgen.rtl.engines.spiking.program import SpikingProgram
from hwgen.rtl.memories import add_ram


class PoolUnit(wiring.Component):
    """Takes a tap every cycle, and gives a window's word two cycles after its last. No stalls.

    A tap's ``weight`` is the address of its lags. They change in the sweep that has ``updating``.
    """

    def __init__(self, program: SpikingProgram, descriptor: Mapping[str, Value]) -> None:
        self._program, self._descriptor = program, descriptor
        tap = word_layout(program.pes, program.reader.weight_bits)
        super().__init__(
            {
                "i": In(stream.Signature(tap, always_ready=True)),
                "updating": In(1),
                "first_step": In(1),
                "o": Out(stream.Signature(program.pes, always_ready=True)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        tap, valid = Signal(self.i.payload.shape(), reset_less=True), Signal()
        fired = Signal.like(self.o.payload)
        m.d.sync += valid.eq(self.i.valid)
        with m.If(self.i.valid):
            m.d.sync += tap.eq(self.i.payload)
        passing = tap.spikes
        if self._program.lag_words:
            passing &= self._leaders(m, tap, valid, fired)
        m.d.sync += self.o.valid.eq(valid & tap.last)
        with m.If(valid & tap.last):
            m.d.sync += [self.o.payload.eq(fired | passing), fired.eq(0)]
        with m.Elif(valid):
            m.d.sync += fired.eq(fired | passing)
        return m

    def _leaders(self, m: Module, tap: data.View, valid: Value, fired: Value) -> Value:
        row = data.ArrayLayout(range(MAX_LAG + 1), self._program.pes)
        lags = add_ram(m, "lags", row.size, self._program.lag_words)
        read, write = lags.read_port(), lags.write_port()
        stored = self._descriptor["lagging"] & ~self.first_step
        updating, current = Signal(), Signal(row)
        m.d.sync += updating.eq(self.updating)
        m.d.comb += [
            read.addr.eq(self.i.payload.weight),
            read.en.eq(self.i.valid & stored),
            current.eq(Mux(stored, read.data, 0)),
            write.addr.eq(tap.weight),
            write.en.eq(valid & updating),
        ]
        for lane in range(self._program.pes):
            lag, spike = current[lane], tap.spikes[lane]
            falls_behind = fired[lane] & ~spike & (lag != MAX_LAG)
            catches_up = spike & ~fired[lane] & ~self._descriptor["first_wins"]
            change = Cat(falls_behind | catches_up, catches_up).as_signed()
            m.d.comb += row(write.data)[lane].eq(lag + change)
        return Cat(current[lane] == 0 for lane in range(self._program.pes))
