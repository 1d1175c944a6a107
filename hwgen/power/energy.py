"""A device's coefficients, and the energy that they give a cycle."""

import tomllib
from dataclasses import dataclass

from hwgen.power.toggles import Events
from hwgen.targets import FAMILIES

_PARTS = {
    "lut": "logic",
    "wide_mux": "logic",
    "carry": "carry_chains",
    "flip_flop": "flip_flops",
    "net": "routing",
    "dsp": "dsp",
}


@dataclass(frozen=True, kw_only=True)
class Coefficients:
    """``basis`` tells a reader of the report what they rest on."""

    basis: str
    static_mw: float
    clock_pj: float
    clock_load_pj: float
    toggle_pj: dict[str, float]
    ram_access_pj: dict[str, float]

    def clock_energy(self, loads: int) -> float:
        return self.clock_pj + self.clock_load_pj * loads

    def switching_energy(self, events: Events) -> dict[str, float]:
        """The picojoules of a mean cycle, for each part that the design has."""
        parts: dict[str, float] = {}
        for kind, part in _PARTS.items():
            if kind in events.toggles:
                parts[part] = parts.get(part, 0.0) + self.toggle_pj[kind] * events.toggles[kind]
        if events.ram_ports:
            accesses = events.ram_ports.items()
            parts["block_ram"] = sum(self.ram_access_pj[cell] * count for cell, count in accesses)
        return parts


def load_coefficients(target: str) -> Coefficients:
    return Coefficients(**_table(target))


def _table(target: str) -> dict:
    """A file may take from another whatever it doesn't set itself."""
    table = tomllib.loads(FAMILIES[target].power_file.read_text(encoding="utf-8"))
    borrowed = table.pop("borrows", None)
    return _table(borrowed) | table if borrowed else table
