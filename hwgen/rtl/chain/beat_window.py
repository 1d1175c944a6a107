"""The ECG around each beat, decimated and centred."""

from amaranth import Cat, Module, Signal, signed
from amaranth.utils import exact_log2

from hwgen.chain import MonitorSpec
from hwgen.chain.beat_window import BeatWindow
from hwgen.chain.steps import ECG
from hwgen.rtl.chain.parts import DelayLine, Divider, Ram, count_round, table_index
from hwgen.rtl.chain.windows import WINDOW_STAGES, WindowStage


@WINDOW_STAGES(BeatWindow)
class BeatStage(WindowStage):
    """Takes most samples in three cycles. Reads a window twice: for its mean, and to send it."""

    def __init__(self, window: BeatWindow, spec: MonitorSpec) -> None:
        delay = spec.detector.delay
        self._window, self._rest = window, window.after * window.decimation - 1 - delay
        if self._rest < 2:
            raise ValueError(f"The window ends before a beat is known, {delay} samples on")
        super().__init__(window)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        window, tick = self._window, self.i.payload
        length, group_bits = window.inputs * window.decimation, exact_log2(window.decimation)
        m.submodules.ring = ring = Ram(ECG.bits, length)
        m.submodules.beats = beats = DelayLine(1, self._rest)
        m.submodules.mean = mean = Divider(
            divisor_bits=window.inputs.bit_length(), quotient_bits=ECG.bits + group_bits
        )
        head, clean = Signal(range(length)), Signal(range(length + 1))
        fetched, adding, ends = Signal(range(length + 1)), Signal(), Signal()
        total = Signal(signed(len(mean.dividend) + 1))
        m.d.comb += [
            ring.address.eq(head),
            # In offset binary, so that the division is unsigned. The mean takes the offset along.
            ring.written.eq(Cat(tick.ecg[:-1], ~tick.ecg[-1])),
            beats.newest.eq(tick.beat),
            mean.dividend.eq(total),
            mean.divisor.eq(window.inputs),
            self.due.payload.eq((clean == length) & ~tick.lost),
            self.o.payload.index.eq(table_index(total >> window.shift, window.reading.bits)),
            self.o.payload.last.eq(fetched == length),
        ]
        m.d.sync += adding.eq(ring.read)
        with m.If(ring.read | ring.write):
            m.d.sync += head.eq(count_round(head, length))
        with m.If(ring.read):
            m.d.sync += fetched.eq(fetched + 1)
        with m.If(adding):
            m.d.sync += total.eq(total + ring.data)

        with m.FSM():
            with m.State("store"), m.If(self.i.valid):
                m.d.comb += [ring.write.eq(1), beats.fetch.eq(1)]
                with m.If(tick.spoilt):
                    m.d.sync += clean.eq(0)
                with m.Elif(clean != length):
                    m.d.sync += clean.eq(clean + 1)
                m.next = "look back"
            with m.State("look back"):
                m.d.comb += beats.push.eq(1)
                m.d.sync += ends.eq(beats.oldest)
                m.next = "due"
            with m.State("due"):
                m.d.comb += self.due.valid.eq(ends)
                m.d.sync += [total.eq(0), fetched.eq(0)]
                with m.If(ends & self.due.ready & self.due.payload):
                    m.next = "sum all"
                with m.Elif(~ends | self.due.ready):
                    m.d.comb += self.i.ready.eq(1)
                    m.next = "store"
            with m.State("sum all"):
                m.d.comb += ring.read.eq(fetched != length)
                with m.If(~ring.read & ~adding):
                    m.d.comb += mean.start.eq(1)
                    m.d.sync += fetched.eq(0)
                    m.next = "centre"
            with m.State("centre"), m.If(~mean.busy):
                m.d.sync += total.eq((1 << window.shift >> 1) - mean.quotient)
                m.next = "sum group"
            with m.State("sum group"):
                m.d.comb += ring.read.eq(1)
                with m.If(fetched[:group_bits].all()):
                    m.next = "send"
            with m.State("send"):
                m.d.comb += self.o.valid.eq(~adding)
                with m.If(self.o.valid & self.o.ready):
                    m.next = "centre"
                    with m.If(self.o.payload.last):
                        m.d.comb += self.i.ready.eq(1)
                        m.next = "store"
        return m
