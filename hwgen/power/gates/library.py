"""A cell without a model of its own, as an instance of Yosys's own simulation model."""

import re
from collections.abc import Sequence
from pathlib import Path

from hwgen.errors import ToolError
from hwgen.targets.gates.expressions import bus, drive_from
from hwgen.targets.netlist import Cell, Netlist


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


def models(types: set[str], netlist: Netlist, files: Sequence[Path]) -> str:
    modules = netlist.library.modules(files, types)
    if missing := sorted(types - modules.keys()):
        raise ToolError(f"Yosys has no simulation model of the cell {missing[0]}.")
    return "\n".join(modules.values())
