"""The harness's view of a design's probe wires, and the log that it writes of them."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from hwgen.network import TOP, Network

_TOP_MODULE = re.compile(rf"\bmodule\s+{TOP}\b.*?\bendmodule\b", re.S)
_DECLARATION = re.compile(r"^\s*(?:wire|reg)\b[^;=]*?\b(probe_\w+)\s*[;=]", re.M)
_STREAMED_WIRES = {"probe_valid", "probe_layer", "probe_index", "probe_value"}
_WRITE = '$fwrite(probes_file, "%h %h %h %h %h\\n", cycle, {}, {}, {}, {});'


class Probe(NamedTuple):
    """An element of a layer, or a word of its spikes. ``value`` is None if it was X or Z."""

    cycle: int
    step: int
    layer: int
    position: int
    value: int | None


def declared_probes(sources: list[Path]) -> set[str]:
    """Verilog that someone edited may have lost its probes, and must still be verified."""
    for source in sources:
        if top := _TOP_MODULE.search(source.read_text(errors="replace")):
            return set(_DECLARATION.findall(top.group()))
    return set()


def probe_tasks(probes: set[str], network: Network | None) -> str:
    """The two tasks that the harness calls. With ``network``, they log its layers' codes."""
    wires, each_cycle, standing = [], [], []
    if "probe_busy" in probes:
        each_cycle.append("if (state == ACTIVE) busy = busy + dut.probe_busy;")
    if network is not None and probes >= _STREAMED_WIRES:
        step = "dut.probe_step" if "probe_step" in probes else 0
        write = _WRITE.format(step, "dut.probe_layer", "dut.probe_index", "dut.probe_value")
        each_cycle.append(f"if (dut.probe_valid) {write}")
    for index, layer in enumerate(network.layers if network else ()):
        if f"probe_{index}" in probes:
            bits = layer.format.bits
            wires.append(f"wire [{layer.size * bits - 1}:0] layer_{index} = dut.probe_{index};")
            write = _WRITE.format(0, index, "word", f"layer_{index}[word * {bits} +: {bits}]")
            standing.append(f"for (word = 0; word < {layer.size}; word = word + 1) {write}")
    return " \\\n".join(
        [
            *wires,
            *("task watch_probes; begin", *each_cycle, "end endtask"),
            *("task write_standing_probes; begin", *standing, "end endtask"),
        ]
    )


def read_probes(path: Path) -> Iterator[Probe]:
    """Leaves out those that don't say where they belong."""
    with path.open() as log:
        for line in log:
            *words, value = map(_number, line.split())
            place = [word for word in words if word is not None]
            if len(place) == 4:
                yield Probe(place[0], place[1], place[2], place[3], value)


def _number(word: str) -> int | None:
    try:
        return int(word, 16)
    except ValueError:
        return None
