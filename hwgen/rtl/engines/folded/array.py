"""The PEs, and the sequencer that feeds them."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from hwgen.rtl.datapath import shape_of
from hwgen.rtl.engines.folded.fetch import tap_layout
from hwgen.rtl.engines.folded.lane import Lane
from hwgen.rtl.engines.folded.program import Program
from hwgen.rtl.engines.folded.storage import CodebookStorage
from hwgen.rtl.engines.folded.words import Words
from hwgen.rtl.memories import hold, read_rom
from hwgen.targets import Family

# Beyond this many PEs, a chain of sums switches too much to be worth its cells.
_LONGEST_CHAIN = 8


class PeArray(wiring.Component):
    """Broadcasts each tap to all PEs, once for each term of its weights.

    A unit closes in the cycle after its last term, or with its last tap if that is zero. Its sums
    leave on ``o`` one a cycle, the first three cycles and ``look_up_cycles`` later, while the next
    unit accumulates. ``o`` can't stall, so ``i`` does if that unit would close too soon.
    """

    def __init__(
        self,
        program: Program,
        descriptor: Mapping[str, Value],
        weights: Words,
        *,
        family: Family,
        storing: Mapping[str, Value] | None,
    ) -> None:
        """``storing`` is the descriptor of the sums that leave, where passes overlap."""
        self._storing = storing or descriptor
        self._program, self._descriptor = program, descriptor
        self._subtracts = family.wide_luts
        # Where every flip-flop comes with a LUT, the sums leave through each other's registers at
        # no cost.
        self._chained = family.has_logic_cells and program.pes <= _LONGEST_CHAIN
        self._weights = weights
        self._total = shape_of(*program.sum_bounds)
        self.look_up_cycles = int(isinstance(program.storage, CodebookStorage))
        super().__init__(
            {
                "i": In(stream.Signature(tap_layout(program, storing is not None))),
                "o": Out(stream.Signature(self._total, always_ready=True)),
                "may_close": In(1, init=1),
                "busy": Out(range(program.pes + 1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        program, descriptor, tap = self._program, self._descriptor, self.i.payload
        term, working, closing = self._sequence(m)
        m.d.comb += self.busy.eq(
            Mux(working, Mux(descriptor["diagonal"], 1, descriptor["last_output"] + 1), 0)
        )
        storage = program.storage
        m.submodules.weights = weights = self._weights
        indexed = isinstance(storage, CodebookStorage)
        m.d.comb += weights.address.eq(tap.weight + (0 if indexed else term))
        m.d.comb += weights.read.eq(working & (term == 0) if indexed else working)
        codes = [weights.data.word_select(lane, storage.bits) for lane in range(program.pes)]
        value, lane = tap.value, tap.lane if "lane" in tap.shape().members else None
        if isinstance(storage, CodebookStorage):
            row = hold(m, descriptor["book"] + term, working, "book_row")
            value = hold(m, value, working, "early_value")
            lane = lane if lane is None else hold(m, lane, working, "early_lane")
            working, closing = _delayed(m, working, "looking_up"), _delayed(m, closing, "closing")
            codes = [self._look_up(m, storage, k, row, c, working) for k, c in enumerate(codes)]

        negated = hold(m, -value, working, "negated")
        value = hold(m, value, working, "operand")
        lane = lane if lane is None else hold(m, lane, working, "operand_lane")
        taking = _delayed(m, working, "taking")
        finish = _delayed(m, _delayed(m, closing, "closed"), "finish")
        totals = []
        for index, code in enumerate(codes):
            pe = Lane(
                value=program.activation,
                codes=program.codes,
                total=self._total,
                subtracts=self._subtracts,
            )
            m.submodules[f"pe_{index}"] = pe
            chosen = Const(1) if lane is None else ~descriptor["diagonal"] | (lane == index)
            m.d.comb += [
                pe.value.eq(value),
                pe.negated.eq(negated),
                pe.code.eq(code),
                pe.take.eq(taking & chosen),
                pe.clear.eq(finish),
            ]
            totals.append(pe.total)
        self._drain(m, totals, finish)
        return m

    def _sequence(self, m: Module) -> tuple[Value, Value, Value]:
        """The current term, whether it goes to the PEs now, and whether the unit closes now."""
        descriptor, tap = self._descriptor, self.i.payload
        term = Signal(len(descriptor["last_term"]))
        unsent = Signal(len(descriptor["last_output"]))
        working, closing, spent = Signal(), Signal(), Signal()
        final, wanted = term == descriptor["last_term"], tap.value.any() & ~spent
        m.d.comb += [
            working.eq(self.i.valid & wanted),
            # The fetch hands on no zero but a unit's last.
            closing.eq(self.i.valid & ~wanted & ~unsent.any() & self.may_close),
            self.i.ready.eq(closing | (working & final & ~tap.last)),
        ]
        with m.If(working):
            m.d.sync += [term.eq(Mux(final, 0, term + 1)), spent.eq(final & tap.last)]
        with m.If(closing):
            m.d.sync += [unsent.eq(descriptor["last_output"]), spent.eq(0)]
        with m.Elif(unsent.any()):
            m.d.sync += unsent.eq(unsent - 1)
        return term, working, closing

    def _look_up(
        self, m: Module, books: CodebookStorage, lane: int, row: Value, weight: Value, enable: Value
    ) -> Value:
        """The code of a level's term, with the weight's sign, one cycle later."""
        address = Cat(weight[:-1], row)
        code = read_rom(m, f"book_{lane}", books.codes.bits, books.table, address, enable)
        return Cat(code[:-1], code[-1] ^ hold(m, weight[-1], enable, f"sign_{lane}"))

    def _drain(self, m: Module, totals: Sequence[Value], finish: Value) -> None:
        sums = [Signal(self._total, name=f"sum_{k}", reset_less=True) for k in range(len(totals))]
        leaving = Signal(range(max(len(totals), 2)), reset_less=True)
        with m.If(finish):
            m.d.sync += [self.o.valid.eq(1), leaving.eq(0)]
            m.d.sync += [held.eq(total) for held, total in zip(sums, totals, strict=True)]
        with m.Elif(leaving == self._storing["last_output"]):
            m.d.sync += self.o.valid.eq(0)
        with m.Elif(self.o.valid):
            m.d.sync += leaving.eq(leaving + 1)
            if self._chained:
                m.d.sync += [held.eq(behind) for held, behind in pairwise(sums)]
        m.d.comb += self.o.payload.eq(sums[0] if self._chained else Array(sums)[leaving])


def _delayed(m: Module, flag: Value, name: str) -> Value:
    register = Signal(name=name)
    m.d.sync += register.eq(flag)
    return register
