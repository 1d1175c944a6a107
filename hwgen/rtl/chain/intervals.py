"""R-R intervals, their ectopic filter, and the check of the signal's quality."""

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from hwgen.chain.steps import LONGEST_COUNT, IntervalFilter, SignalCheck
from hwgen.rtl.chain.parts import add_or_subtract, count_round

LENGTH_BITS = LONGEST_COUNT.bit_length()
BEAT = data.StructLayout({"beat": 1, "spoilt": 1})
VERDICT = data.StructLayout({"accepted": 1, "odd": 1})
STATUS = data.StructLayout({"period_end": 1, "lost": 1})


class IntervalSorter(wiring.Component):
    """Answers a sample without a beat at once, and one with a beat within nine cycles.

    ``length`` counts the samples since the last beat, up to the one on ``i``.
    """

    def __init__(self, rules: IntervalFilter) -> None:
        self._rules = rules
        super().__init__(
            {
                "i": In(stream.Signature(BEAT)),
                "o": Out(stream.Signature(VERDICT)),
                "length": Out(LENGTH_BITS, init=LONGEST_COUNT),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        rules, length, beat = self._rules, self.length, self.i.payload.beat
        spoilt, sorted_ = Signal(), Signal()
        short_enough = length <= rules.longest
        possible = ~(spoilt | self.i.payload.spoilt) & short_enough & (length >= rules.shortest)
        m.d.comb += [
            self.o.valid.eq(self.i.valid & (~beat | sorted_)),
            self.i.ready.eq(self.o.valid & self.o.ready),
        ]
        with m.If(self.i.ready):
            m.d.sync += [sorted_.eq(0), self.o.payload.eq(0)]
            m.d.sync += spoilt.eq(~beat & (spoilt | self.i.payload.spoilt))
            with m.If(beat):
                m.d.sync += length.eq(1)
            with m.Elif(~length.all()):
                m.d.sync += length.eq(length + 1)
        sorting, verdict = self.i.valid & beat & ~sorted_, self.o.payload
        if rules.any_rhythm:
            with m.If(sorting):
                m.d.sync += [
                    verdict.accepted.eq(possible),
                    verdict.odd.eq(~possible & short_enough),
                ]
                m.d.sync += sorted_.eq(1)
            return m

        # One subtractor meets the three earlier intervals, and then the reference.
        earlier = [Signal(LENGTH_BITS, name=f"earlier{index}") for index in range(3)]
        reference, error = (
            Signal(LENGTH_BITS, init=rules.reference),
            Signal(signed(LENGTH_BITS + 1)),
        )
        turn, comparing, repeats = Signal(2), Signal(), Signal()
        unchanged = Signal(range(rules.frozen + 1))
        last_turn, below = turn.all(), error[-1]
        tolerance = Mux(last_turn, reference[2:], length[3:])
        near = ~add_or_subtract(tolerance, error, ~below, len(error))[-1]
        with m.If(sorting & ~comparing):
            m.d.sync += [comparing.eq(1), error.eq(length - Mux(last_turn, reference, earlier[2]))]
            # The oldest drops out first, and three rotations then restore the order.
            m.d.sync += earlier[0].eq(Mux(turn == 0, length, earlier[2]))
            m.d.sync += [earlier[1].eq(earlier[0]), earlier[2].eq(earlier[1])]
        with m.If(comparing):
            m.d.sync += [comparing.eq(0), turn.eq(turn + 1), repeats.eq(repeats | near)]
        with m.If(comparing & last_turn):
            same, frozen = error[1:].all() | ~error[1:].any(), unchanged == rules.frozen
            m.d.sync += [
                verdict.accepted.eq(possible & near & ~(same & frozen)),
                verdict.odd.eq(~(possible & repeats) & short_enough),
                repeats.eq(0),
                sorted_.eq(1),
            ]
            with m.If(possible):
                step = Mux(near, error >> 1, reference[3:])
                m.d.sync += reference.eq(
                    add_or_subtract(reference, step, ~near & below, LENGTH_BITS)
                )
                with m.If(~same):
                    m.d.sync += unchanged.eq(0)
                with m.Elif(~frozen):
                    m.d.sync += unchanged.eq(unchanged + 1)
        return m


class SignalChecker(wiring.Component):
    """Answers a period's last sample after three cycles, and any other at once."""

    def __init__(self, check: SignalCheck) -> None:
        self._check = check
        super().__init__({"i": In(stream.Signature(VERDICT)), "o": Out(stream.Signature(STATUS))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        check, verdict = self._check, self.i.payload
        position, heard, odd = Signal(range(check.period)), Signal(), Signal()
        silence = Signal(range(check.silence + 1), init=check.silence)
        doubt = Signal(range(check.most + check.odd_cost + 1), init=check.limit)
        doubtful, lost = Signal(init=1), Signal(init=1)
        period_end, silent = position == check.period - 1, silence == check.silence
        m.d.comb += [
            self.o.payload.period_end.eq(period_end),
            self.o.payload.lost.eq(lost),
            self.i.ready.eq(self.o.valid & self.o.ready),
        ]
        with m.If(self.i.ready):
            m.d.sync += [
                position.eq(count_round(position, check.period)),
                heard.eq(~period_end & (heard | verdict.accepted)),
                odd.eq(~period_end & (odd | verdict.odd)),
            ]
        with m.FSM():
            with m.State("count"):
                m.d.comb += self.o.valid.eq(self.i.valid & ~period_end)
                with m.If(self.i.valid & period_end):
                    with m.If(heard | verdict.accepted):
                        m.d.sync += silence.eq(0)
                    with m.Elif(~silent):
                        m.d.sync += silence.eq(silence + 1)
                    m.next = "doubt"
            with m.State("doubt"):
                calm = Mux(silence >= check.gap, 1, Mux(doubt.any(), -1, 0))
                m.d.sync += doubt.eq(doubt + Mux(odd | verdict.odd, check.odd_cost, calm))
                m.next = "decide"
            with m.State("decide"):
                still = (doubt >= check.limit) | (doubtful & (doubt >= check.limit >> 1))
                m.d.sync += [doubtful.eq(still), lost.eq(still | silent)]
                with m.If(doubt > check.most):
                    m.d.sync += doubt.eq(check.most)
                m.next = "offer"
            with m.State("offer"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.next = "count"
        return m
