"""Eight data bits, no parity, one stop bit."""

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out


class Receiver(wiring.Component):
    """Gives a byte in the middle of its stop bit, for one cycle. It can't be stalled.

    It starts on ``fell``, the line's falling edge, so that its clock may stop while not ``busy``.
    """

    def __init__(self, bit_cycles: int) -> None:
        self._bit_cycles = bit_cycles
        super().__init__(
            {
                "line": In(1),
                "fell": In(1),
                "o": Out(stream.Signature(8, always_ready=True)),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timer, bit = Signal(range(self._bit_cycles)), Signal(range(10))
        with m.If(~self.busy):
            m.d.sync += [self.busy.eq(self.fell), timer.eq(self._bit_cycles // 2 - 1), bit.eq(0)]
        with m.Elif(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Else():
            m.d.sync += [timer.eq(self._bit_cycles - 1), bit.eq(bit + 1)]
            m.d.sync += self.o.payload.eq(Cat(self.o.payload[1:], self.line))
            m.d.comb += self.o.valid.eq((bit == 9) & self.line)
            # A start bit that has gone by its middle was a spike.
            with m.If((bit == 9) | ((bit == 0) & self.line)):
                m.d.sync += self.busy.eq(0)
        return m


class Transmitter(wiring.Component):
    """Takes a byte when the one before has left."""

    def __init__(self, bit_cycles: int) -> None:
        self._bit_cycles = bit_cycles
        super().__init__(
            {
                "i": In(stream.Signature(8)),
                "line": Out(1, init=1),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timer, left = Signal(range(self._bit_cycles)), Signal(range(11))
        # Inverted, so that the line is idle while flip-flops hold the 0 that they wake up with.
        low = Signal(9)
        m.d.comb += [self.busy.eq(left != 0), self.i.ready.eq(~self.busy), self.line.eq(~low[0])]
        with m.If(~self.busy):
            m.d.sync += timer.eq(self._bit_cycles - 1)
            with m.If(self.i.valid):
                m.d.sync += [low.eq(Cat(1, ~self.i.payload)), left.eq(10)]
        with m.Elif(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Else():
            m.d.sync += [timer.eq(self._bit_cycles - 1), left.eq(left - 1), low.eq(low >> 1)]
        return m
