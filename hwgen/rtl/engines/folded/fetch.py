"""Zero skipping: walks a pass's taps, and hands on only those that need a PE."""

from collections.abc import Mapping

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from hwgen.rtl.engines.folded.program import Program
from hwgen.rtl.engines.walk.taps import TAP_CHANNEL


def tap_layout(program: Program, overlaps: bool = False) -> data.StructLayout:
    """An input code, its weights' address, and whether it ends its unit and its pass."""
    members = {"value": program.activation, "weight": program.reader.weight_bits}
    if any(step.work.diagonal for step in program.steps):
        members["lane"] = range(max(program.pes, 2))
    return data.StructLayout({**members, "last": 1, **({"final": 1} if overlaps else {})})


class Fetch(wiring.Component):
    """Reads a tap every cycle from ``start`` on, and drops padding and zeros.

    A unit's last tap is always given, since it marks the end. While ``o`` stalls, all of it stalls.
    Where passes overlap, it reads nothing from ``frontier`` up while the store is ``behind``.
    """

    def __init__(
        self,
        program: Program,
        descriptor: Mapping[str, Value],
        ram: memory.ReadPort,
        *,
        overlaps: bool = False,
    ) -> None:
        self._overlaps = overlaps
        self._program, self._descriptor, self._ram = program, descriptor, ram
        super().__init__(
            {
                "start": In(1),
                "behind": In(1),
                "frontier": In(program.store_loops.tracks["target"]),
                "o": Out(stream.Signature(tap_layout(program, overlaps))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        descriptor, moving = self._descriptor, self.o.ready
        overlaps = self._overlaps
        waits = (lambda address: self.behind & (address >= self.frontier)) if overlaps else None
        tap = self._program.reader.build(
            m, descriptor, self._ram, start=self.start, moving=moving, waits=waits
        )
        lane, final = tap.index(TAP_CHANNEL), tap.ends_pass() if overlaps else None

        held = Signal(self.o.payload.shape(), reset_less=True)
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
            if overlaps:
                m.d.sync += held.final.eq(final)
            m.d.sync += held.value.eq(Mux(wins, self._ram.data, Mux(continues, held.value, 0)))
        m.d.comb += [
            self.o.payload.eq(held),
            self.o.valid.eq(held_valid & (held.last | (held.value.any() & ~descriptor["maximum"]))),
        ]
        return m
