"""The activity of the designer's wires as a SAIF file, for Vivado's ``report_power``."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hwgen.power.activity import NET_RATES, Activity
from hwgen.synth import Synthesis
from hwgen.tools.cache import cached_folder, code_digest, digest

# Where the design lies in the file: what `read_saif -strip_path` must be given.
SAIF_INSTANCE = "bench/dut"
_FILE = "activity.saif"
_HEADER = """\
(SAIFILE
(SAIFVERSION "2.0")
(DIRECTION "backward")
(DESIGN "{top}")
(PROGRAM_NAME "hwgen")
(DIVIDER / )
(TIMESCALE 1 ps)
(DURATION {duration})
"""


@dataclass
class _Scope:
    nets: list[str] = field(default_factory=list)
    children: dict[str, "_Scope"] = field(default_factory=dict)

    def at(self, path: list[str]) -> "_Scope":
        return self.children.setdefault(path[0], _Scope()).at(path[1:]) if path else self

    def lines(self, indent: str = "") -> Iterator[str]:
        if self.nets:
            yield f"{indent}(NET"
            yield from (f"{indent}  {net}" for net in self.nets)
            yield f"{indent})"
        for name, child in self.children.items():
            yield f"{indent}(INSTANCE {_escaped(name)}"
            yield from child.lines(f"{indent}  ")
            yield f"{indent})"


def saif_file(synthesis: Synthesis, activity: Activity, clock_mhz: float) -> Path:
    def make(folder: Path) -> None:
        (folder / _FILE).write_text(_text(synthesis, activity, clock_mhz))

    key = digest(code_digest(__name__), activity.folder.name, float(clock_mhz))
    return cached_folder("saif", key, make) / _FILE


def _text(synthesis: Synthesis, activity: Activity, clock_mhz: float) -> str:
    netlist = synthesis.read_netlist()
    with np.load(activity.folder / NET_RATES) as stored:
        nets, toggled, high = (stored[name].tolist() for name in ("nets", "toggled", "high"))
    duration = round(activity.cycles * 1e6 / clock_mhz)
    rates = [*zip(nets, toggled, high, strict=True), (netlist.clock, 2.0, 0.5)]
    counts = {net: (round(t * activity.cycles), round(h * duration)) for net, t, h in rates}
    root = _Scope()
    for name, (offset, bits) in netlist.names.items():
        # Flattening joined the names of the instances with dots.
        *path, leaf = name.split(".")
        for index, bit in enumerate(bits, start=offset):
            if bit in counts:
                toggles, time_high = counts[bit]
                label = _escaped(f"{leaf}[{index}]" if len(bits) > 1 else leaf)
                root.at([*SAIF_INSTANCE.split("/"), *path]).nets.append(
                    f"({label} (T0 {duration - time_high}) (T1 {time_high}) (TX 0) (TC {toggles}))"
                )
    header = _HEADER.format(top=synthesis.top, duration=duration)
    return header + "\n".join(root.lines()) + "\n)\n"


def _escaped(name: str) -> str:
    return re.sub(r"\W", r"\\\g<0>", name)
