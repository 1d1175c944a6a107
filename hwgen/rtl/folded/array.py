"""The PEs, their weight ROM, and the sequencer that feeds them."""

from collections.abc import Mapping

from amaranth import Array, Const, Module, Mux, Signal, Value
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from hwgen.rtl.datapath import shape_of
from hwgen.rtl.folded.fetch import tap_layout
from hwgen.rtl.folded.pe import ProcessingElement
from hwgen.rtl.folded.program import Program


class PeArray(wiring.Component):
    """Broadcasts each tap to all PEs, once for each term of its weights.

    A unit's sums leave on ``o`` one a cycle, the first three cycles after its last term, while the
    next unit accumulates. ``o`` can't stall, so ``i`` does if that unit would end too soon.
    """

    def __init__(self, program: Program, descriptor: Mapping[str, Value]) -> None:
        self._program, self._descriptor = program, descriptor
        self._total = shape_of(*program.sum_bounds)
        super().__init__(
            {
                "i": In(stream.Signature(tap_layout(program))),
                "o": Out(stream.Signature(self._total, always_ready=True)),
                "busy": Out(range(program.pes + 1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        program, descriptor, tap = self._program, self._descriptor, self.i.payload
        term, issue, closing = self._sequence(m)
        working = issue & tap.value.any()
        m.d.comb += self.busy.eq(
            Mux(working, Mux(descriptor["diagonal"], 1, descriptor["last_output"] + 1), 0)
        )

        words = program.weights
        m.submodules.weights = rom = memory.Memory(
            shape=program.pes * program.codes.bits, depth=max(len(words), 2), init=words
        )
        port = rom.read_port()
        m.d.comb += [port.addr.eq(tap.weight + term), port.en.eq(working)]
        operand = Signal(tap.shape(), reset_less=True)
        taking, closed, finish = Signal(), Signal(), Signal()
        m.d.sync += [taking.eq(working), closed.eq(closing), finish.eq(closed)]
        with m.If(working):
            m.d.sync += operand.eq(tap)

        totals, bits = [], program.codes.bits
        for lane in range(program.pes):
            m.submodules[f"pe_{lane}"] = pe = ProcessingElement(
                value=program.activation, codes=program.codes, total=self._total
            )
            chosen: Value = Const(1)
            if "lane" in tap.shape().members:
                chosen = ~descriptor["diagonal"] | (operand.lane == lane)
            m.d.comb += [
                pe.value.eq(operand.value),
                pe.code.eq(port.data[lane * bits : (lane + 1) * bits]),
                pe.take.eq(taking & chosen),
                pe.finish.eq(finish),
            ]
            totals.append(pe.total)

        leaving = Signal(range(max(program.pes, 2)), reset_less=True)
        with m.If(finish):
            m.d.sync += [self.o.valid.eq(1), leaving.eq(0)]
        with m.Elif(leaving == descriptor["last_output"]):
            m.d.sync += self.o.valid.eq(0)
        with m.Elif(self.o.valid):
            m.d.sync += leaving.eq(leaving + 1)
        m.d.comb += self.o.payload.eq(Array(totals)[leaving])
        return m

    def _sequence(self, m: Module) -> tuple[Value, Value, Value]:
        """The current term, whether it goes to the PEs now, and whether it ends its unit."""
        descriptor, tap = self._descriptor, self.i.payload
        term = Signal(len(descriptor["last_term"]))
        unsent = Signal(len(descriptor["last_output"]))
        issue, closing = Signal(), Signal()
        final = (term == descriptor["last_term"]) | ~tap.value.any()
        m.d.comb += [
            issue.eq(self.i.valid & ~(final & tap.last & unsent.any())),
            closing.eq(issue & final & tap.last),
            self.i.ready.eq(issue & final),
        ]
        with m.If(issue):
            m.d.sync += term.eq(Mux(final, 0, term + 1))
        with m.If(closing):
            m.d.sync += unsent.eq(descriptor["last_output"])
        with m.Elif(unsent.any()):
            m.d.sync += unsent.eq(unsent - 1)
        return term, issue, closing
