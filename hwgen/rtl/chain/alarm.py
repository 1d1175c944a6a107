"""The k-of-n alarm."""

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hwgen.chain.steps import Alarm


class AlarmCounter(wiring.Component):
    """``alarm`` is a register, and has counted a ``vote`` from the next cycle on."""

    def __init__(self, settings: Alarm) -> None:
        self._settings = settings
        super().__init__({"vote": In(1), "abnormal": In(1), "alarm": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        votes, count = Signal(self._settings.n), Signal(range(self._settings.n + 1))
        counted = count + self.abnormal - votes[-1]
        with m.If(self.vote):
            m.d.sync += [
                votes.eq(Cat(self.abnormal, votes)),
                count.eq(counted),
                self.alarm.eq(counted >= self._settings.k),
            ]
        return m
