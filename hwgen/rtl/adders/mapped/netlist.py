"""Cells and registers on named one-bit wires."""

from dataclasses import dataclass, field
from typing import NamedTuple

from hwgen.rtl.adders.mapped.chains import Bit, ChainGraph
from hwgen.rtl.adders.mapped.pipeline import Schedule

LOW, HIGH = "1'b0", "1'b1"
# The cells that are no primitives: an inverter from A to Y, and the sum Y of all its inputs.
NOT, SUM = "not", "sum"


class Cell(NamedTuple):
    """A pin has a wire for each bit, the lowest first. A parameter is text, or bits and value."""

    type: str
    name: str
    parameters: dict[str, str | tuple[int, int]]
    inputs: dict[str, list[str]]
    outputs: dict[str, list[str]]


class Reading(NamedTuple):
    """A bit is this wire, or with ``inverse`` its opposite. A constant is on LOW."""

    wire: str
    inverse: bool


@dataclass
class Netlist:
    """``registers`` has, for each stage, the registers that end it and what each takes."""

    graph: ChainGraph
    timing: Schedule
    inputs: list[str]
    outputs: list[str] = field(default_factory=list)
    cells: list[Cell] = field(default_factory=list)
    registers: dict[int, dict[str, str]] = field(default_factory=dict)
    _inverted: set[str] = field(default_factory=set)

    def read(self, bit: Bit, stage: int) -> Reading:
        net = bit >> 1
        if not net:
            return Reading(LOW, bool(bit))
        wire = net_name(net)
        for earlier in range(self.timing.nets[net][0], stage):
            register = f"{net_name(net)}_stage{earlier + 1}"
            self.registers.setdefault(earlier, {})[register] = wire
            wire = register
        return Reading(wire, bool(bit & 1) != self.graph.flipped[net])

    def plain(self, bit: Bit, stage: int) -> str:
        """A wire that carries the bit itself."""
        wire, inverse = self.read(bit, stage)
        if not inverse:
            return wire
        if wire == LOW:
            return HIGH
        if wire not in self._inverted:
            self._inverted.add(wire)
            self.cells.append(
                Cell(NOT, f"{wire}_inverter", {}, {"A": [wire]}, {"Y": [f"{wire}_n"]})
            )
        return f"{wire}_n"


def net_name(net: int) -> str:
    return f"n{net}"
