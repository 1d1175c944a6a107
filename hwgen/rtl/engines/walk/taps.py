"""The six loops in which both engines read a layer's taps."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from amaranth import Const, Module, Signal, Value
from amaranth.lib import memory

from hwgen.rtl.engines.walk.loops import LoopNest, Position, Walk
from hwgen.rtl.memories import address_bits, hold
from hwgen.window import Window

# From the outermost. A unit is one round of sums, and the three inner loops visit its taps.
ROW, COLUMN, UNIT, TAP_ROW, TAP_COLUMN, TAP_CHANNEL = range(6)
STILL = Walk(0, (0,) * 6)


@dataclass(frozen=True)
class Bound:
    """A tap counts only while ``walk`` stands from 0 to below ``limit``."""

    walk: Walk = STILL
    limit: int = 1


@dataclass(frozen=True, kw_only=True)
class Taps:
    """What one pass reads: its loops' counts, the address of each tap, and that of its weights."""

    counts: tuple[int, ...]
    source: Walk
    weight: Walk = STILL
    row: Bound = Bound()
    column: Bound = Bound()

    @classmethod
    def of_window(
        cls, window: Window, source: int, *, units: int, unit_stride: int, depth: int = 1
    ) -> "Taps":
        """Each unit reads ``depth`` channels at every tap, ``unit_stride`` after the one before."""
        down, across = window.input[1] * window.channels, window.channels
        (stride_y, stride_x), (gap_y, gap_x) = window.stride, window.dilation
        top, left = window.before
        strides = (stride_y * down, stride_x * across, unit_stride, gap_y * down, gap_x * across, 1)
        row = Bound(Walk(-top, (stride_y, 0, 0, gap_y, 0, 0)), window.input[0])
        column = Bound(Walk(-left, (0, stride_x, 0, 0, gap_x, 0)), window.input[1])
        return cls(
            counts=(*window.output, units, *window.kernel, depth),
            source=Walk(source - top * down - left * across, strides),
            row=row if top > 0 or window.end(0) > window.input[0] else Bound(),
            column=column if left > 0 or window.end(1) > window.input[1] else Bound(),
        )

    @property
    def positions(self) -> int:
        return self.counts[ROW] * self.counts[COLUMN]

    @property
    def units(self) -> int:
        return self.counts[UNIT]

    @property
    def each(self) -> int:
        """The taps of one unit."""
        return self.counts[TAP_ROW] * self.counts[TAP_COLUMN] * self.counts[TAP_CHANNEL]


class TapReader:
    """Loops wide enough for all the given passes."""

    def __init__(self, passes: Iterable[Taps], *, source_words: int, weight_words: int) -> None:
        spans = {"source": source_words, "weight": weight_words}
        for taps in passes:
            for name, bound in (("row", taps.row), ("column", taps.column)):
                if bound != Bound():
                    # Wide enough that a position before the input wraps to one beyond it.
                    low, high = bound.walk.bounds(taps.counts)
                    spans[name] = max(spans.get(name, 1), max(high + 1, bound.limit) - min(low, 0))
        self._loops = LoopNest("fetch", 6, {name: address_bits(n) for name, n in spans.items()})
        self.weight_bits = address_bits(weight_words)

    def describe(self, taps: Taps) -> dict[str, int | None]:
        walks = {"source": taps.source, "weight": taps.weight}
        walks |= {"row": taps.row.walk, "column": taps.column.walk}
        limits = {"row_limit": taps.row.limit, "column_limit": taps.column.limit}
        return self._loops.describe(taps.counts, **walks) | limits

    def build(
        self,
        m: Module,
        descriptor: Mapping[str, Value],
        ram: memory.ReadPort,
        *,
        start: Value,
        moving: Value,
        waits: Callable[[Value], Value] | None = None,
    ) -> "ReadTap":
        """Reads a tap in every ``moving`` cycle from ``start`` on. Padding costs no access.

        ``waits`` says of an address that its word may not be written yet.
        """
        running, valid, asking = Signal(name="fetching"), Signal(name="tap_valid"), Signal()
        reading = (asking if waits else running) & moving
        at = self._loops.build(m, descriptor, start=start, advance=reading)
        if waits:
            m.d.comb += asking.eq(running & ~waits(at.tracks["source"]))
        with m.If(start):
            m.d.sync += running.eq(1)
        with m.Elif((reading if waits else moving) & at.ends[ROW]):
            m.d.sync += running.eq(0)
        inside: Value = Const(1)
        for axis in ("row", "column"):
            if axis in at.tracks:
                inside &= at.tracks[axis] < descriptor[f"{axis}_limit"]
        m.d.comb += [ram.addr.eq(at.tracks["source"]), ram.en.eq(reading & inside)]
        with m.If(moving):
            m.d.sync += valid.eq(asking if waits else running)
        return ReadTap(m, at, reading, valid, running, inside)


class ReadTap:
    """The tap whose value the RAM shows now."""

    def __init__(
        self, m: Module, at: Position, reading: Value, valid: Value, running: Value, inside: Value
    ) -> None:
        self._m, self._reading, self._at = m, reading, at
        self.valid, self.busy = valid, valid | running
        self.present = self._follow(inside, "tap_present")
        self.weight = self._follow(at.tracks["weight"], "tap_weight")
        self.last = self._follow(at.ends[TAP_ROW], "tap_last")

    def index(self, level: int) -> Value:
        return self._follow(self._at.indices[level], f"tap_index{level}")

    def ends_pass(self) -> Value:
        return self._follow(self._at.ends[ROW], "tap_final")

    def _follow(self, value: Value, name: str) -> Value:
        return hold(self._m, value, self._reading, name)
