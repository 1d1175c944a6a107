"""Walks a pass's taps, and hands on those that need a PE."""

from collections.abc import Mapping

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from hwgen.rtl.folded.program import Program
from hwgen.rtl.walk.taps import TAP_CHANNEL


def tap_layout(program: Program) -> data.StructLayout:
    """An input code, its weights' address, and whether it ends its unit."""
    members = {"value": program.activation, "weight": program.reader.weight_bits}
    if any(step.work.diagonal for step in program.steps):
        members["lane"] = range(max(program.pes, 2))
    return data.StructLayout({**members, "last": 1})


class Fetch(wiring.Component):
    """Reads a tap every cycle from ``start`` on, and drops padding and zeros.

    A unit's last tap is always given, since it marks the end. While ``o`` stalls, all of it stalls.
    """

    def __init__(
        self, program: Program, descriptor: Mapping[str, Value], ram: memory.ReadPort
    ) -> None:
        self._program, self._descriptor, self._ram = program, descriptor, ram
        super().__init__({"start": In(1), "o": Out(stream.Signature(tap_layout(program)))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        descriptor, moving = self._descriptor, self.o.ready
        tap = self._program.reader.build(m, descriptor, self._ram, start=self.start, moving=moving)
        lane = tap.index(TAP_CHANNEL)

        held = Signal(tap_layout(self._program), reset_less=True)
        held_valid, held_present = Signal(), Signal()
        # For a maximum, `held` keeps the greatest so far, and is given only at the unit's end.
        continues = descriptor["maximum"] & held_present & ~held.last
        wins = tap.present & (~continues | (self._ram.data > held.value))
        with m.If(moving):
            m.d.sync += held_valid.eq(tap.valid)
        with m.If(moving & tap.valid):
            m.d.sync += [
                held.weight.eq(tap.weight),
                held.last.eq(tap.last),
                held_present.eq(tap.present | continues),
            ]
            if "lane" in held.shape().members:
                m.d.sync += held.lane.eq(lane)
            m.d.sync += held.value.eq(Mux(wins, self._ram.data, Mux(continues, held.value, 0)))
        m.d.comb += [
            self.o.payload.eq(held),
            self.o.valid.eq(held_valid & (held.last | (held.value.any() & ~descriptor["maximum"]))),
        ]
        return m
