"""The always-on clock domain: it watches the pins, keeps time, and wakes the gated clocks."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from hwgen.chain.monitor import SAMPLE_HZ

# An iCE40's block RAM reads zeros for some microseconds after configuration.
_START_SECONDS = 20e-6
_WORD_BITS = 16

# Each of these needs a cycle of the sleeping logic.
EVENTS = data.StructLayout({"reset": 1, "fell": 1, "tick": 1, "second": 1, "word": 1})


class Strobe(wiring.Component):
    """``o`` marks every ``period``-th cycle in which ``i`` is high."""

    def __init__(self, period: int) -> None:
        if period < 2:
            raise ValueError(f"A period is at least 2, not {period}")
        self._period = period
        super().__init__({"i": In(1, init=1), "o": Out(1), "count": Out(range(period))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.o.eq(self.i & (self.count == self._period - 1))
        with m.If(self.o):
            m.d.sync += self.count.eq(0)
        with m.Elif(self.i):
            m.d.sync += self.count.eq(self.count + 1)
        return m


class AlwaysOn(wiring.Component):
    """Its inputs are pins, at any time. ``wake`` is high with any of the ``events``.

    With ``sensors`` there is a tick for each sample, and ``pulse`` says whether the pin was high
    since the tick before. ``word`` is what came over the sensor bus, and stands from its event
    until the next transfer starts.
    """

    def __init__(self, clock_hz: float, *, sensors: bool) -> None:
        self._clock_hz, self._sensors = clock_hz, sensors
        super().__init__(
            {
                "uart_rx": In(1, init=1),
                "button_reset": In(1),
                "sensor_pulse": In(1),
                "sensor_cs": In(1, init=1),
                "sensor_sck": In(1),
                "sensor_sdi": In(1),
                "events": Out(EVENTS, init={"reset": 1}),
                "wake": Out(1, init=1),
                "line": Out(1, init=1),
                "pulse": Out(1),
                "word": Out(_WORD_BITS),
                "life": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        events = Signal(EVENTS, name="coming")
        m.d.sync += [self.events.eq(events), self.wake.eq(events.as_value().any())]

        age = Signal(max(ceil_log2(round(self._clock_hz * _START_SECONDS)), 3) + 1)
        with m.If(~age[-1]):
            m.d.sync += age.eq(age + 1)
        m.d.comb += events.reset.eq(~age[-1] | _synchronised(m, self.button_reset))

        line = _synchronised(m, self.uart_rx)
        m.d.sync += self.line.eq(line)
        m.d.comb += events.fell.eq(self.line & ~line)

        m.submodules.ticks = ticks = Strobe(round(self._clock_hz / SAMPLE_HZ))
        m.submodules.seconds = seconds = Strobe(SAMPLE_HZ)
        m.d.comb += [seconds.i.eq(ticks.o), self.life.eq(seconds.count[-1])]
        if self._sensors:
            m.d.comb += [events.tick.eq(ticks.o), events.second.eq(seconds.o)]
            self._watch_pulse(m, ticks.o)
            m.d.comb += events.word.eq(self._receive_word(m))
        return m

    def _watch_pulse(self, m: Module, tick: Value) -> None:
        seen = Signal()
        seen_now = seen | _synchronised(m, self.sensor_pulse)
        m.d.sync += seen.eq(seen_now & ~tick)
        with m.If(tick):
            m.d.sync += self.pulse.eq(seen_now)

    def _receive_word(self, m: Module) -> Value:
        """SPI mode 0, the highest bit first. A transfer of any other length is dropped."""
        idle, sck, sdi = (
            _synchronised(m, pin) for pin in (self.sensor_cs, self.sensor_sck, self.sensor_sdi)
        )
        sck_before, bits = Signal(), Signal(range(_WORD_BITS + 2))
        m.d.sync += sck_before.eq(sck)
        with m.If(idle):
            m.d.sync += bits.eq(0)
        with m.Elif(sck & ~sck_before & (bits != _WORD_BITS + 1)):
            m.d.sync += [self.word.eq(Cat(sdi, self.word)), bits.eq(bits + 1)]
        return idle & (bits == _WORD_BITS)


def _synchronised(m: Module, pin: Signal) -> Signal:
    """Two flip-flops. ``ASYNC_REG`` makes Vivado keep them as they are, and close together."""
    first, second = (
        Signal(
            name=f"{pin.name}_{stage}", init=pin.init, reset_less=True, attrs={"ASYNC_REG": "TRUE"}
        )
        for stage in ("sampled", "steady")
    )
    m.d.sync += [first.eq(pin), second.eq(first)]
    return second
