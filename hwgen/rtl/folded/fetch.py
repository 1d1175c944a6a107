"""Walks a pass's taps, and hands on those that need a PE."""

from collections.abc import Mapping

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from hwgen.rtl.folded.passes import ROW, TAP_CHANNEL, TAP_ROW
from hwgen.rtl.folded.program import Program


def tap_layout(program: Program) -> data.StructLayout:
    """An input code, its weights' address, and whether it ends its unit."""
    members = {"value": program.activation, "weight": program.fetch_loops.tracks["weight"]}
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
        descriptor, running, moving = self._descriptor, Signal(), self.o.ready
        at = self._program.fetch_loops.build(
            m, descriptor, start=self.start, advance=running & moving
        )
        with m.If(self.start):
            m.d.sync += running.eq(1)
        with m.Elif(moving & at.ends[ROW]):
            m.d.sync += running.eq(0)

        inside: Value = Const(1)
        for axis in ("row", "column"):
            if axis in at.tracks:
                inside &= at.tracks[axis] < descriptor[f"{axis}_limit"]
        m.d.comb += [
            self._ram.addr.eq(at.tracks["source"]),
            self._ram.en.eq(running & moving & inside),
        ]

        # The tap whose value the RAM shows now.
        tap = Signal(tap_layout(self._program), reset_less=True)
        valid, present = Signal(), Signal(reset_less=True)
        with m.If(moving):
            m.d.sync += valid.eq(running)
        with m.If(moving & running):
            m.d.sync += [
                present.eq(inside),
                tap.weight.eq(at.tracks["weight"]),
                tap.last.eq(at.ends[TAP_ROW]),
            ]
            if "lane" in tap.shape().members:
                m.d.sync += tap.lane.eq(at.indices[TAP_CHANNEL])

        held = Signal(tap.shape(), reset_less=True)
        held_valid, held_present = Signal(), Signal()
        # For a maximum, `held` keeps the greatest so far, and is given only at the unit's end.
        continues = descriptor["maximum"] & held_present & ~held.last
        wins = present & (~continues | (self._ram.data > held.value))
        with m.If(moving):
            m.d.sync += held_valid.eq(valid)
        with m.If(moving & valid):
            m.d.sync += [held.eq(tap), held_present.eq(present | continues)]
            m.d.sync += held.value.eq(Mux(wins, self._ram.data, Mux(continues, held.value, 0)))
        m.d.comb += [
            self.o.payload.eq(held),
            self.o.valid.eq(held_valid & (held.last | (held.value.any() & ~descriptor["maximum"]))),
        ]
        return m
