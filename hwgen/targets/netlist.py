"""A flat netlist, read from Yosys's JSON."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hwgen.errors import ToolError

if TYPE_CHECKING:
    from hwgen.targets.cells import CellLibrary, CellType

# A net's number, or "0" or "1".
Bit = int | str
# An object as Yosys or nextpnr wrote it.
Json = dict[str, Any]


@dataclass(frozen=True)
class Cell:
    """An undefined bit, in a pin or a parameter, is 0 as in a configured device."""

    type: str
    parameters: dict[str, str]
    inputs: dict[str, list[Bit]]
    outputs: dict[str, list[Bit]]

    def pins(self, name: str) -> list[Bit]:
        return self.inputs.get(name) or self.outputs.get(name) or []

    def pin(self, name: str) -> Bit:
        return (self.pins(name) or ["0"])[0]

    def numbered(self, prefix: str, count: int) -> list[Bit]:
        return [self.pin(f"{prefix}{index}") for index in range(count)]

    def number(self, name: str, default: int = 0) -> int:
        digits = self.parameters.get(name)
        return default if digits is None else int(re.sub("[xz]", "0", digits) or "0", 2)

    def text(self, name: str, default: str = "") -> str:
        # Yosys appends a space to a text that would read as a number.
        return self.parameters.get(name, default).strip()


@dataclass(frozen=True)
class Netlist:
    """Clock buffers are gone, so that every clock pin reads ``clock``.

    ``names`` maps the designer's wires to their first index and their bits.
    """

    top: str
    inputs: dict[str, list[Bit]]
    outputs: dict[str, list[Bit]]
    cells: list[Cell]
    names: dict[str, tuple[int, list[Bit]]]
    library: "CellLibrary"

    @property
    def clock(self) -> Bit:
        return self.inputs["clk"][0]

    def type_of(self, cell: Cell) -> "CellType":
        if cell.type not in self.library.types:
            raise ToolError(f"The power model doesn't know the cell {cell.type}.")
        return self.library.types[cell.type]

    def clocks(self, cell: Cell) -> list[int]:
        return [net for net in map(cell.pin, self.type_of(cell).clocks) if isinstance(net, int)]

    def drivers(self) -> Iterator[tuple[int, Cell | None]]:
        """Every net but the clock, with the cell that drives it, or None for an input port."""
        for cell in (None, *self.cells):
            for bits in (cell.outputs if cell else self.inputs).values():
                yield from ((b, cell) for b in bits if isinstance(b, int) and b != self.clock)

    def loads(self) -> dict[int, list[tuple[Cell | None, str]]]:
        """For each net that has any, the cells and pins that read it. None is an output port."""
        loads: dict[int, list[tuple[Cell | None, str]]] = {}
        for cell in (None, *self.cells):
            for pin, bits in (cell.inputs if cell else self.outputs).items():
                for bit in bits:
                    if isinstance(bit, int):
                        loads.setdefault(bit, []).append((cell, pin))
        return loads


def read_netlist(path: Path, top: str, library: "CellLibrary") -> Netlist:
    modules = json.loads(path.read_bytes())["modules"]
    design = modules[top]
    raw_cells = design["cells"].values()
    buffers = {name: known.data for name, known in library.types.items() if known.kind == "buffer"}

    def ports(module: Json, direction: str) -> dict[str, list[Bit]]:
        return {n: p["bits"] for n, p in module["ports"].items() if p["direction"] == direction}

    unbuffered = {
        cell["connections"][pin][0]: cell["connections"][buffers[cell["type"]]][0]
        for cell in raw_cells
        if cell["type"] in buffers
        for pin in ports(modules[cell["type"]], "output")
    }

    def clean(bits: list[Bit]) -> list[Bit]:
        return ["0" if bit in ("x", "z") else unbuffered.get(bit, bit) for bit in bits]

    def read_cell(raw: Json) -> Cell:
        connected, model = raw["connections"], modules[raw["type"]]
        inputs = {
            pin: padded(clean(connected.get(pin, [])), len(bits))
            for pin, bits in ports(model, "input").items()
        }
        outputs = {pin: connected[pin] for pin in ports(model, "output") if connected.get(pin)}
        return Cell(raw["type"], raw["parameters"], inputs, outputs)

    return Netlist(
        top=top,
        inputs=ports(design, "input"),
        outputs={name: clean(bits) for name, bits in ports(design, "output").items()},
        cells=[read_cell(raw) for raw in raw_cells if raw["type"] not in buffers],
        names={
            name: (wire.get("offset", 0), clean(wire["bits"]))
            for name, wire in design["netnames"].items()
            if not wire["hide_name"]
        },
        library=library,
    )


def padded(bits: Sequence[Bit], size: int) -> list[Bit]:
    """Cut, or filled up with zeros."""
    return [*bits, *["0"] * size][:size]
