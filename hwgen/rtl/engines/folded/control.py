"""Steps through the descriptors, and goes round those of a recurrent cell."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hwgen.rtl.engines.folded.program import Program
from hwgen.rtl.memories import address_bits


class Control(wiring.Component):
    """``begin`` starts the first pass, and ``pass_done`` the next, so no read overtakes a write.

    ``descriptor`` holds a pass's fields from its ``start``, two cycles after either. ``done`` comes
    one cycle after the last ``pass_done``, and ``running`` is high from ``begin`` until then.
    """

    def __init__(self, program: Program) -> None:
        flags = {name: Out(1) for name in ("start", "done", "running")}
        super().__init__({"begin": In(1), "pass_done": In(1), **flags})
        # Built here, not in elaborate(), because the other parts need the descriptor.
        self._m = m = Module()
        step, decoding = Signal(range(max(len(program.steps), 2))), Signal()
        self.descriptor = fields = program.descriptors.read(m, "descriptors", step, decoding)
        again = self._go_round(program) if any(task.repeat for task in program.tasks) else 0

        m.d.sync += [decoding.eq(0), self.start.eq(decoding), self.done.eq(0)]
        with m.If(self.begin):
            m.d.sync += [decoding.eq(1), self.running.eq(1)]
        with m.If(self.pass_done):
            with m.If(again):
                m.d.sync += [step.eq(fields["round_start"]), decoding.eq(1)]
            with m.Elif(step == len(program.steps) - 1):
                m.d.sync += [step.eq(0), self.done.eq(1), self.running.eq(0)]
            with m.Else():
                m.d.sync += [step.eq(step + 1), decoding.eq(1)]

    def _go_round(self, program: Program) -> Value:
        """Whether the pass ends a round that is not the last. Slides the first addresses."""
        m, fields = self._m, self.descriptor
        round = Signal(len(fields["last_round"]))
        again = fields["ends_round"] & (round != fields["last_round"])
        ending = self.pass_done & fields["ends_round"]
        with m.If(ending):
            m.d.sync += round.eq(Mux(again, round + 1, 0))
        widths = {
            "source": address_bits(program.activation_words),
            "target": program.store_loops.tracks["target"],
        }
        for side, bits in widths.items():
            offset, start = Signal(bits, name=f"{side}_offset"), Signal(bits, name=f"{side}_first")
            with m.If(ending):
                m.d.sync += offset.eq(Mux(again, offset + fields[f"{side}_slide"], 0))
            m.d.comb += start.eq(fields[f"{side}_start"] + Mux(fields[f"{side}_slides"], offset, 0))
            fields[f"{side}_start"] = start
        return again

    def elaborate(self, platform: object) -> Module:
        return self._m
