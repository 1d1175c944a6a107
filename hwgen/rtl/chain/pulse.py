"""A chest strap's beat pulse."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hwgen.chain.steps import PulseInput


class PulseCatcher(wiring.Component):
    """``beat`` changes after each ``sample``. One cycle of ``pulse`` since the last is enough."""

    def __init__(self, settings: PulseInput) -> None:
        self._quiet = settings.quiet
        super().__init__({"pulse": In(1), "sample": In(1), "beat": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        seen, lows = Signal(), Signal(range(self._quiet + 1))
        high, armed = seen | self.pulse, lows == self._quiet
        m.d.sync += seen.eq(high & ~self.sample)
        with m.If(self.sample):
            m.d.sync += self.beat.eq(high & armed)
            with m.If(high):
                m.d.sync += lows.eq(0)
            with m.Elif(~armed):
                m.d.sync += lows.eq(lows + 1)
        return m
