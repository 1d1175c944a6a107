"""Segments of SpO2 and R-R intervals, without their artefacts."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hwgen.chain import MonitorSpec
from hwgen.chain.oximetry import OximetrySegments
from hwgen.chain.steps import SPO2
from hwgen.rtl.chain.intervals import LENGTH_BITS
from hwgen.rtl.chain.parts import Divider, Ram, count_round
from hwgen.rtl.chain.windows import WINDOW_STAGES, WindowStage

_AROUND, _COUNT_BITS = 5, 8


class OutlierFilter(wiring.Component):
    """Collects intervals with ``add``. After ``start`` it is ``busy`` until it is empty again.

    Meanwhile ``kept`` marks each ``regular`` interval that lies near the mean of five.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "add": In(1),
                "length": In(LENGTH_BITS),
                "start": In(1),
                "busy": Out(1),
                "kept": Out(1),
                "regular": Out(LENGTH_BITS),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.lengths = lengths = Ram(LENGTH_BITS, 1 << _COUNT_BITS)
        count, index, first = (Signal(_COUNT_BITS, name=n) for n in ("count", "index", "first"))
        step = Signal(range(_AROUND + 1))
        total, error = Signal(LENGTH_BITS + 3), Signal(signed(LENGTH_BITS + 4))
        m.d.comb += lengths.written.eq(self.length)
        with m.FSM() as fsm:
            with m.State("collect"):
                m.d.comb += [lengths.address.eq(count), lengths.write.eq(self.add & ~count.all())]
                m.d.sync += count.eq(count + lengths.write)
                with m.If(self.start):
                    m.d.sync += [index.eq(0), first.eq(0)]
                    m.next = "fetch"
            with m.State("fetch"):
                m.d.comb += [lengths.address.eq(index), lengths.read.eq(1)]
                m.d.sync += [step.eq(0), total.eq(0), error.eq(0)]
                m.next = "sum"
                with m.If((index == count) | (count < _AROUND)):
                    m.d.sync += count.eq(0)
                    m.next = "collect"
            with m.State("sum"):
                m.d.comb += [lengths.address.eq(first + step), lengths.read.eq(1)]
                m.d.sync += step.eq(step + 1)
                with m.If(step == 0):
                    m.d.sync += self.regular.eq(lengths.data)
                with m.Else():
                    m.d.sync += total.eq(total + lengths.data)
                    m.d.sync += error.eq(error + self.regular - lengths.data)
                with m.If(step == _AROUND):
                    m.next = "size"
            with m.State("size"):
                m.d.sync += error.eq(abs(error))
                m.next = "judge"
            with m.State("judge"):
                m.d.comb += self.kept.eq((error << 2) + error <= total)
                m.d.sync += index.eq(index + 1)
                with m.If((index >= _AROUND // 2) & (first + _AROUND != count)):
                    m.d.sync += first.eq(first + 1)
                m.next = "fetch"
        m.d.comb += self.busy.eq(~fsm.ongoing("collect"))
        return m


@WINDOW_STAGES(OximetrySegments)
class OximetryStage(WindowStage):
    """Takes most samples at once, and a segment's last after nine cycles for each interval."""

    def __init__(self, rules: OximetrySegments, spec: MonitorSpec) -> None:
        self._rules = rules
        super().__init__(rules)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        rules, tick = self._rules, self.i.payload
        most_artefacts = rules.pairs * rules.second // 10
        position, usable = Signal(range(rules.second)), Signal(range(rules.second + 1))
        second, total = Signal(range(rules.seconds)), Signal(range(100 * rules.second + 1))
        before, artefacts = Signal(SPO2.bits), Signal(range(most_artefacts + 2))
        # The seconds without a reading at the segment's start take the first one's.
        first, heard = Signal(range(rules.pairs + 1)), Signal()
        pair, column, lacking = Signal(range(rules.pairs + 1)), Signal(), Signal(init=1)
        m.submodules.sieve = sieve = OutlierFilter()
        m.submodules.rows = rows = Ram(len(self.o.payload.index), 2 << len(pair))
        m.submodules.mean = mean = Divider(
            divisor_bits=len(usable), quotient_bits=(rules.saturations - 1).bit_length()
        )
        inside, spoilt = second < rules.pairs, artefacts > most_artefacts
        change = tick.spo2 - before
        implausible = (tick.spo2 < rules.lowest) | (tick.spo2 > 100)
        artefact = implausible | (change > rules.step) | (change < -rules.step)
        m.d.comb += [
            sieve.length.eq(tick.length),
            mean.dividend.eq(total << 2),
            mean.divisor.eq(usable),
            self.lacking.eq(lacking),
            self.due.payload.eq(~lacking & ~tick.lost),
            self.o.payload.index.eq(rows.data),
            self.o.payload.last.eq(column),
        ]

        with m.FSM():
            with m.State("wait"), m.If(self.i.valid):
                m.d.comb += sieve.add.eq(tick.beat & inside)
                m.d.sync += [before.eq(tick.spo2), position.eq(count_round(position, rules.second))]
                with m.If(~artefact):
                    m.d.sync += [total.eq(total + tick.spo2), usable.eq(usable + 1)]
                with m.Elif(inside & ~spoilt):
                    m.d.sync += artefacts.eq(artefacts + 1)
                with m.If(position == rules.second - 1):
                    m.next = "average"
                with m.Else():
                    m.d.comb += self.i.ready.eq(1)
            with m.State("average"):
                # Without a start, the quotient is still the last second's.
                m.d.comb += mean.start.eq(usable.any())
                m.d.sync += lacking.eq(lacking | ~usable.any())
                with m.If(inside):
                    m.d.sync += heard.eq(heard | usable.any())
                    m.d.sync += first.eq(first + ~(heard | usable.any()))
                m.next = "store"
            with m.State("store"), m.If(~mean.busy):
                m.d.comb += [rows.address.eq(Cat(0, second)), rows.written.eq(mean.quotient)]
                m.d.comb += rows.write.eq(inside)
                m.next = "take"
                with m.If(second == rules.pairs - 1):
                    m.d.comb += sieve.start.eq(1)
                    m.d.sync += pair.eq(0)
                    m.next = "sieve"
            with m.State("sieve"):
                m.d.comb += [
                    rows.address.eq(Cat(1, pair)),
                    rows.written.eq(sieve.regular + rules.saturations),
                    rows.write.eq(sieve.kept & (pair != rules.pairs)),
                ]
                m.d.sync += pair.eq(pair + rows.write)
                with m.If(~sieve.busy):
                    m.d.sync += lacking.eq(spoilt | (pair != rules.pairs) | ~usable.any())
                    m.next = "due"
            with m.State("due"):
                m.d.comb += self.due.valid.eq(1)
                m.d.sync += pair.eq(0)
                with m.If(self.due.ready & self.due.payload):
                    m.next = "fetch"
                with m.Elif(self.due.ready):
                    m.next = "take"
            with m.State("fetch"):
                m.d.comb += rows.address.eq(Cat(column, Mux(~column & (pair < first), first, pair)))
                m.d.comb += rows.read.eq(1)
                m.next = "send"
            with m.State("send"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.d.sync += [column.eq(~column), pair.eq(pair + column)]
                    m.next = "fetch"
                    with m.If(column & (pair == rules.pairs - 1)):
                        m.next = "take"
            with m.State("take"):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += [
                    total.eq(0),
                    usable.eq(0),
                    second.eq(count_round(second, rules.seconds)),
                ]
                with m.If(second == rules.pairs - 1):
                    m.d.sync += [artefacts.eq(0), first.eq(0), heard.eq(0)]
                m.next = "wait"
        return m
