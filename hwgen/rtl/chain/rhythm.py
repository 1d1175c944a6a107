"""R-R intervals, resampled into a sliding window."""

from amaranth import Module, Signal

from hwgen.chain import MonitorSpec
from hwgen.chain.rhythm import RhythmWindow
from hwgen.chain.steps import LONGEST_COUNT
from hwgen.rtl.chain.intervals import LENGTH_BITS
from hwgen.rtl.chain.parts import Ram, count_round, table_index
from hwgen.rtl.chain.windows import WINDOW_STAGES, WindowStage


@WINDOW_STAGES(RhythmWindow)
class RhythmStage(WindowStage):
    """Takes most samples at once, and sends a window at a point a cycle."""

    def __init__(self, window: RhythmWindow, spec: MonitorSpec) -> None:
        self._window, self._spec = window, spec
        super().__init__(window)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        window, tick = self._window, self.i.payload
        period, first = self._spec.check.period, self._spec.intervals.reference
        m.submodules.ring = ring = Ram(window.reading.bits, window.points)
        held = Signal(LENGTH_BITS, init=first)
        area = Signal(range(LONGEST_COUNT * period + 1))
        point = area[window.shift :]
        level = (first * period >> window.shift) << window.baseline_shift
        baseline = Signal(len(point) + window.baseline_shift, init=level)
        reading = point - baseline[window.baseline_shift :]
        # Sending takes the head once round the ring, so it needs no pointer of its own.
        head, full = Signal(range(window.points)), Signal()
        left, phase = Signal(range(window.points + 1)), Signal(range(window.stride))
        m.d.comb += [
            ring.address.eq(head),
            ring.written.eq(table_index(reading, window.reading.bits)),
            self.o.payload.index.eq(ring.data),
            self.o.payload.last.eq(left == 0),
            self.due.payload.eq(full & ~tick.lost),
            self.lacking.eq(~full),
        ]
        with m.If(ring.read | ring.write):
            m.d.sync += head.eq(count_round(head, window.points))
            m.d.sync += full.eq(full | (head == window.points - 1))

        adding = Signal()
        with m.If(adding):
            m.d.sync += area.eq(area + held)
        with m.FSM():
            with m.State("wait"), m.If(self.i.valid):
                with m.If(tick.accepted):
                    m.d.sync += held.eq(tick.length)
                with m.If(tick.accepted | tick.period_end):
                    m.next = "add"
                with m.Else():
                    m.d.comb += [adding.eq(1), self.i.ready.eq(1)]
            with m.State("add"):
                m.d.comb += adding.eq(1)
                m.next = "take"
                with m.If(tick.period_end):
                    m.next = "store"
            with m.State("store"):
                m.d.comb += ring.write.eq(1)
                m.d.sync += [area.eq(0), baseline.eq(baseline + reading)]
                m.d.sync += phase.eq(count_round(phase, window.stride))
                m.next = "take"
                with m.If(phase == window.stride - 1):
                    m.next = "due"
            with m.State("due"):
                m.d.comb += self.due.valid.eq(1)
                m.d.sync += left.eq(window.points)
                with m.If(self.due.ready & self.due.payload):
                    m.next = "send"
                with m.Elif(self.due.ready):
                    m.next = "take"
            with m.State("send"), m.If(~self.o.valid | self.o.ready):
                m.d.sync += self.o.valid.eq(~self.o.payload.last)
                with m.If(self.o.payload.last):
                    m.next = "take"
                with m.Else():
                    m.d.comb += ring.read.eq(1)
                    m.d.sync += left.eq(left - 1)
            with m.State("take"):
                m.d.comb += self.i.ready.eq(1)
                m.next = "wait"
        return m
