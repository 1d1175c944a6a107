"""The timing of paths between a clock and one that is gated from it.

nextpnr takes such clocks for unrelated, and only lists the slowest path between them. How late
each clock arrives comes from the delays in its SDF file.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from hwgen.errors import ToolError
from hwgen.targets.netlist import Json

_ENTRY = re.compile(r"\((?:INSTANCE (\S+)\)|(INTERCONNECT|IOPATH) (\S+) (\S+) \(\d+:\d+:(\d+)\))")


def shortest_period_ns(
    critical_paths: Iterable[Json], sdf: str, clock_pins: Sequence[str]
) -> float:
    """The period at which every path from one clock to another keeps its setup and hold time."""
    arrivals, period = _ClockArrivals(sdf, clock_pins), 0.0
    for entry in critical_paths:
        from_edge, _, from_clock = entry["from"].partition(" ")
        to_edge, _, to_clock = entry["to"].partition(" ")
        if not from_clock or not to_clock or from_clock == to_clock:
            continue
        steps = [step for step in entry["path"] if not step["type"].startswith("clk-skew")]
        launch_early, launch_late = arrivals.at(steps[0]["to"]["cell"])
        capture_early, capture_late = arrivals.at(steps[-1]["to"]["cell"])
        setup = sum(step["delay"] for step in steps) + launch_late - capture_early
        # What goes to a later clock changes half a cycle after the edge, at the earliest.
        hold = 2 * (capture_late - launch_early)
        period = max(period, setup if from_edge == to_edge else 2 * setup, hold)
    return period


class _ClockArrivals:
    def __init__(self, sdf: str, clock_pins: Sequence[str]) -> None:
        self._clock_pins = clock_pins
        self._sources: dict[str, list[tuple[str, float]]] = defaultdict(list)
        cell = ""
        for instance, kind, source, sink, picoseconds in _ENTRY.findall(sdf.replace("\\", "")):
            cell = instance or cell
            if kind == "IOPATH":
                source, sink = f"{cell}/{source}", f"{cell}/{sink}"
            if kind:
                self._sources[sink].append((source, int(picoseconds) / 1000))

    def at(self, cell: str) -> tuple[float, float]:
        """The earliest and the latest that an edge reaches the cell, after it came to the chip."""
        pins = [pin for name in self._clock_pins if (pin := f"{cell}/{name}") in self._sources]
        if not pins:
            raise ToolError(f"nextpnr's SDF file has no clock for {cell}, so it can't be timed.")
        return self._reach([(pin, 0.0) for pin in pins])

    def _reach(self, sources: list[tuple[str, float]]) -> tuple[float, float]:
        spans = [(self._reach(self._sources.get(pin, [])), delay) for pin, delay in sources]
        earliest = min((span[0] + delay for span, delay in spans), default=0.0)
        return earliest, max((span[1] + delay for span, delay in spans), default=0.0)
