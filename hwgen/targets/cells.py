"""A family's primitives: what each costs, and how it is simulated for the power estimate."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Literal

from hwgen.targets.gates.block_ram import BlockRam
from hwgen.targets.gates.registers import Register
from hwgen.targets.netlist import Bit, Cell, Netlist

Kind = Literal[
    "lut", "wide_mux", "carry", "flip_flop", "block_ram", "dsp", "buffer", "clock_gate", "constant"
]
# From a cell, the prefix of its own wires, and its clock as a net and as Verilog. None falls back
# on Yosys's model.
Model = Callable[[Cell, str, Bit, str], list[str] | Register | BlockRam | None]

_MODULE = re.compile(r"^(\(\* blackbox.{0,9}\*\)\s*)?(module (\w+)\b.*?\bendmodule)", re.S | re.M)
_INCLUDE = re.compile(r'^`include "(.+)"', re.M)
_TIMING = re.compile(r"^\s*specify\b.*?\bendspecify\b", re.S | re.M)


@dataclass(frozen=True)
class CellType:
    """``kind`` picks the energy of a toggle, and ``cost`` counts towards the resources."""

    kind: Kind
    cost: Mapping[str, float] = field(default_factory=dict)
    model: Model | None = None
    clocks: tuple[str, ...] = ()
    # By the kind of their driver, the pins that it reaches without general routing.
    dedicated: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    data: str | None = None  # the pin whose signal a flip-flop or a clock buffer passes on
    lut_outputs: tuple[str, ...] = ()  # of a carry cell that holds its own LUTs
    # Of a block RAM on Yosys's model: for each port, the pins that together enable it.
    enables: tuple[tuple[str, ...], ...] = ()


def each(names: str, cell_type: CellType) -> dict[str, CellType]:
    return dict.fromkeys(names.split(), cell_type)


@dataclass(frozen=True, kw_only=True, eq=False)
class CellLibrary:
    types: Mapping[str, CellType]
    models: tuple[str, ...]  # Yosys's simulation models, relative to its share folder
    # Makes a model, given with its name, plain Verilog that starts as the device does.
    mend_model: Callable[[str, str], str] = lambda _, text: text
    extra_luts: Callable[[Netlist], int] | None = None  # that a placer needs beyond the cells

    def modules(self, files: Sequence[Path], names: Iterable[str]) -> dict[str, str]:
        """Those of these models that exist. Not every simulator accepts the whole library."""
        found = _modules(*files)
        present = (name for name in sorted(names) if name in found)
        return {name: self.mend_model(name, _TIMING.sub("", found[name])) for name in present}


@cache
def _modules(*files: Path) -> dict[str, str]:
    text = "\n".join(map(_with_includes, files))
    return {name: module for empty, module, name in _MODULE.findall(text) if not empty}


def _with_includes(path: Path) -> str:
    text = path.read_text(encoding="utf-8")
    return _INCLUDE.sub(lambda found: _with_includes(path.parent / found[1]), text)
