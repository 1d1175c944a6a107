"""Every other cell, as an instance of Yosys's own simulation model."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from hwgen.errors import ToolError
from hwgen.power.gates.expressions import bus, drive_from
from hwgen.power.netlist import Cell

_TIMING = re.compile(r"^\s*specify\b.*?\bendspecify\b", re.S | re.M)
# SystemVerilog's default values of ports. Here every input is connected.
_PORT_DEFAULTS = re.compile(r"`ICE40_DEFAULT_ASSIGNMENT_\w(\([^)]*\))?")
# The device clears their registers, and Yosys relies on that, but its models don't.
_START_UNDEFINED = {"SB_MAC16", "SB_RAM40_4K"}
_REGISTERS = re.compile(r"^(\s*reg\s+(?:\[[^\]]*\])?)([\w\s,]+);", re.M)


def instance(cell: Cell, name: str) -> list[str]:
    lines, pins = [], [f".{pin}({bus(bits)})" for pin, bits in cell.inputs.items()]
    for pin, bits in cell.outputs.items():
        lines += [f"wire [{len(bits) - 1}:0] {name}_{pin};", *drive_from(bits, f"{name}_{pin}")]
        pins.append(f".{pin}({name}_{pin})")
    parameters = ", ".join(f".{key}({_literal(cell, key)})" for key in cell.parameters)
    header = f"{cell.type} #({parameters})" if parameters else cell.type
    return [*lines, f"{header} {name} ({', '.join(pins)});"]


def _literal(cell: Cell, parameter: str) -> str:
    value = cell.parameters[parameter]
    if re.fullmatch("[01xz]+", value):
        return f"{len(value)}'h{cell.number(parameter):x}"
    return f'"{cell.text(parameter)}"'


def models(types: Iterable[str], files: Sequence[Path]) -> str:
    """The modules of those types alone, since not every simulator accepts the whole library."""
    library = "\n".join(map(_with_includes, files))
    modules = []
    for name in sorted(types):
        found = re.search(rf"^module {re.escape(name)}\b.*?^endmodule", library, re.S | re.M)
        if found is None:
            raise ToolError(f"Yosys has no simulation model of the cell {name}.")
        module = _PORT_DEFAULTS.sub("", _TIMING.sub("", found.group()))
        if name in _START_UNDEFINED:
            module = _REGISTERS.sub(_zeroed, module)
        modules.append(module.replace("`SB_DFF_INIT", "initial Q = 0;"))
    return "\n".join(modules)


def _zeroed(declaration: re.Match[str]) -> str:
    return declaration[1] + ",".join(f"{name} = 0" for name in declaration[2].split(",")) + ";"


def _with_includes(path: Path) -> str:
    return re.sub(
        r'^`include "(.+)"',
        lambda found: _with_includes(path.parent / found[1]),
        path.read_text(),
        flags=re.M,
    )
