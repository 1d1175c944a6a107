"""From a gate-level simulation's samples to what happens in a mean cycle."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hwgen.arrays import Floats
from hwgen.power.gates import SAMPLES, GateDesign
from hwgen.verify.session import read_hex

_ROWS_AT_ONCE = 1024


@dataclass(frozen=True)
class Events:
    """In a mean cycle: ``toggles`` by kind of energy, and enabled ``ram_ports`` by cell type."""

    toggles: dict[str, float]
    ram_ports: dict[str, float]


@dataclass(frozen=True, eq=False)
class Rates:
    """For each recorded signal, the share of ``cycles`` in which it toggled, and was high."""

    toggled: Floats
    high: Floats
    cycles: int

    def events(self, design: GateDesign, costs: dict[int, tuple[str, ...]]) -> Events:
        toggles: dict[str, float] = defaultdict(float)
        for net, rate in zip(design.nets, self.toggled.tolist(), strict=False):
            for kind in costs[net]:
                toggles[kind] += rate
        ports: dict[str, float] = defaultdict(float)
        for cell, share in zip(design.ram_ports, self.high[len(design.nets) :], strict=True):
            ports[cell] += float(share)
        return Events(dict(toggles), dict(ports))


class Samples:
    def __init__(self, design: GateDesign, folder: Path) -> None:
        self._signals = len(design.nets) + len(design.ram_ports)
        row = np.dtype([("cycle", ">i8"), ("bits", np.uint8, (-(-self._signals // 64) * 8,))])
        self._rows = read_hex(folder / SAMPLES, row)

    def rates(self, first: int, last: int) -> Rates:
        """Over the cycles from ``first`` to ``last`` that were recorded with the one before."""
        cycles, bits = self._rows["cycle"], self._rows["bits"]
        usable = (np.diff(cycles) == 1) & (cycles[1:] >= first) & (cycles[1:] <= last)
        rows = np.flatnonzero(usable) + 1
        toggled, high = np.zeros(self._signals), np.zeros(self._signals)
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            some = rows[start : start + _ROWS_AT_ONCE]
            for total, packed in ((toggled, bits[some] ^ bits[some - 1]), (high, bits[some])):
                total += np.unpackbits(packed, axis=1, count=self._signals).sum(0, np.uint16)
        return Rates(toggled / max(len(rows), 1), high / max(len(rows), 1), len(rows))
