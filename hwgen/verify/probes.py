"""The harness's view of a design's probe wires, and the log that it writes of them."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hwgen.arrays import Ints
from hwgen.network import Network

_FOLDED_WIRES = {"probe_valid", "probe_layer", "probe_index", "probe_value"}
_WRITE = '$fwrite(probes_file, "%h %h %h %h\\n", cycle, {}, {}, {});'


@dataclass(frozen=True, eq=False)
class ProbeLog:
    """Element ``index`` of ``layer`` was the low bits of ``value``, unless it was not ``known``."""

    cycle: Ints
    layer: Ints
    index: Ints
    value: Ints
    known: NDArray[np.bool_]


def declared_probes(sources: list[Path]) -> set[str]:
    """Verilog that someone edited may have lost its probes, and must still be verified."""
    declaration = re.compile(r"\b(?:wire|reg)\s+(?:signed\s+)?(?:\[[^\]]*\]\s*)?(probe_\w+)\s*[;=]")
    return {name for s in sources for name in declaration.findall(s.read_text(errors="replace"))}


def probe_tasks(probes: set[str], network: Network | None) -> str:
    """The two tasks that the harness calls. With ``network``, they log its layers' codes."""
    wires, each_cycle, standing = [], [], []
    if "probe_busy" in probes:
        each_cycle.append("if (state == ACTIVE) busy = busy + dut.probe_busy;")
    if network is not None and probes >= _FOLDED_WIRES:
        write = _WRITE.format("dut.probe_layer", "dut.probe_index", "dut.probe_value")
        each_cycle.append(f"if (dut.probe_valid) {write}")
    for index, layer in enumerate(network.layers if network else ()):
        if f"probe_{index}" in probes:
            bits = layer.format.bits
            wires.append(f"wire [{layer.size * bits - 1}:0] layer_{index} = dut.probe_{index};")
            write = _WRITE.format(index, "word", f"layer_{index}[word * {bits} +: {bits}]")
            standing.append(f"for (word = 0; word < {layer.size}; word = word + 1) {write}")
    return " \\\n".join(
        [
            *wires,
            *("task watch_probes; begin", *each_cycle, "end endtask"),
            *("task write_standing_probes; begin", *standing, "end endtask"),
        ]
    )


def read_probe_log(path: Path) -> ProbeLog:
    words = [_number(word) for word in path.read_text().split()]
    cycle, layer, index, value = np.array(words, np.int64).reshape(-1, 4).T
    return ProbeLog(cycle, layer, index, value, known=value >= 0)


def _number(word: str) -> int:
    """The low bits of a hexadecimal word, or -1 if it holds an X or a Z."""
    try:
        return int(word[-15:], 16)
    except ValueError:
        return -1
