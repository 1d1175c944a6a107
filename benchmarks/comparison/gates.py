"""Runs a netlist on many cycles at once: a net is an integer with a bit a cycle.

Compiling a simulator for each of a hundred netlists would take longer than synthesising them all.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from graphlib import TopologicalSorter

import numpy as np

from hwgen.power.energy import load_coefficients
from hwgen.power.kinds import clock_loads, net_costs
from hwgen.power.toggles import Events
from hwgen.targets.netlist import Bit, Cell, Netlist

# A net, the nets that it depends on, its function of them, and whether that is a LUT's work.
Gate = tuple[Bit, list[Bit], Callable[..., int], bool]
_MAJORITY, _CHOICE, _DIFFERENT = 0xE8, 0xCA, 0x6
_MULTIPLEXERS = {
    "MUXF7": ("I0", "I1", "S", "O"),
    "MUXF8": ("I0", "I1", "S", "O"),
    "PFUMX": ("BLUT", "ALUT", "C0", "Z"),
    "L6MUX21": ("D0", "D1", "SD", "Z"),
}


class Run:
    """``inputs`` has, for each port, a row of bits a cycle. ``depth`` counts the LUTs in series."""

    def __init__(self, netlist: Netlist, inputs: dict[str, np.ndarray]) -> None:
        self._netlist = replace(netlist, inputs={"clk": [-1], **netlist.inputs})
        self._cycles = len(next(iter(inputs.values())))
        self._values: dict[Bit, int] = {"0": 0, "1": -1}
        for port, rows in inputs.items():
            for net, column in zip(netlist.inputs[port], rows.T, strict=True):
                packed = np.packbits(column, bitorder="little").tobytes()
                self._values[net] = int.from_bytes(packed, "little")
        registers = [cell for cell in netlist.cells if netlist.type_of(cell).kind == "flip_flop"]
        logic = [cell for cell in netlist.cells if netlist.type_of(cell).kind != "flip_flop"]
        gates = {gate[0]: gate for at, cell in enumerate(logic) for gate in _gates(cell, at)}
        order = TopologicalSorter({net: gate[1] for net, gate in gates.items()}).static_order()
        ordered = [gates[net] for net in order if net in gates]
        depths: dict[Bit, int] = Counter()
        for net, sources, _, is_lut in ordered:
            depths[net] = max((depths[source] for source in sources), default=0) + is_lut
        self.depth = max(depths.values(), default=0)

        # Each pass gets at least one more cycle right, and a pipeline needs only one a stage.
        states = dict.fromkeys((cell.pin("Q") for cell in registers), 0)
        while True:
            self._values |= states
            for net, sources, function, _ in ordered:
                self._values[net] = function(*(self._values[source] for source in sources))
            before, states = states, {cell.pin("Q"): self._clocked(cell) for cell in registers}
            if states == before:
                break

    def _clocked(self, cell: Cell) -> int:
        """A flip-flop starts at 0."""
        data, enable, reset, held = (self._values[cell.pin(pin)] for pin in ("D", "CE", "R", "Q"))
        if cell.type == "FDRE":
            following = (data & enable | held & ~enable) & ~reset
        elif cell.type == "FDSE":
            following = data & enable | held & ~enable | self._values[cell.pin("S")]
        elif cell.type == "TRELLIS_FF" and cell.text("CEMUX") == "1" and cell.pin("LSR") == "0":
            following = self._values[cell.pin("DI")]
        else:
            raise ValueError(f"This benchmark can't run a {cell.type} with {cell.parameters}")
        return (following << 1) % (1 << self._cycles)

    def port(self, name: str) -> np.ndarray:
        size = -(-self._cycles // 8)
        words = (self._values[net] % 256**size for net in self._netlist.outputs[name])
        packed = np.array([list(word.to_bytes(size, "little")) for word in words], np.uint8)
        return np.unpackbits(packed, axis=1, count=self._cycles, bitorder="little").T

    def picojoules(self, target: str, first: int) -> float:
        """The estimate for a mean cycle from ``first`` on: toggles, and the clock's loads."""
        cycles, toggles = self._cycles - first - 1, Counter[str]()
        for net, kinds in net_costs(self._netlist).items():
            value = self._values.get(net, 0) >> first
            rate = ((value ^ value >> 1) % (1 << cycles)).bit_count() / cycles
            toggles.update(dict.fromkeys(kinds, rate))
        prices = load_coefficients(target)
        switching = prices.switching_energy(Events(dict(toggles), {}))
        return sum(switching.values()) + prices.clock_load_pj * clock_loads(self._netlist)


def passing_luts(netlist: Netlist) -> int:
    """The 7-series LUTs that only pass a signal to a carry cell. No cell stands for them."""
    luts = [cell for cell in netlist.cells if netlist.type_of(cell).kind == "lut"]
    own = {cell.pin("O6" if cell.type == "LUT6_2" else "O") for cell in luts}
    pins = [bit for cell in netlist.cells if cell.type == "CARRY4" for bit in cell.pins("S")]
    return sum(isinstance(bit, int) for bit in pins) - len(own.intersection(pins))


def _gates(cell: Cell, index: int) -> Iterator[Gate]:
    def pins(*names: str) -> list[Bit]:
        return [cell.pin(name) for name in names]

    numbered = pins(*(f"I{k}" for k in range(6)))
    if "Z" in cell.outputs and cell.type == "LUT4":
        yield _lookup(cell.pin("Z"), cell.number("INIT"), pins(*"ABCD"), True)
    elif size := re.fullmatch(r"(?:SB_)?LUT(\d)", cell.type):
        table = cell.number("LUT_INIT", cell.number("INIT"))
        yield _lookup(cell.pin("O"), table, numbered[: int(size[1])], True)
    elif cell.type == "LUT6_2":
        yield _lookup(cell.pin("O6"), cell.number("INIT"), numbered, True)
        yield _lookup(cell.pin("O5"), cell.number("INIT") % 2**32, numbered[:5], True)
    elif cell.type == "INV":
        yield _lookup(cell.pin("O"), 0b01, pins("I"), True)
    elif cell.type in _MULTIPLEXERS:
        *sources, output = pins(*_MULTIPLEXERS[cell.type])
        yield _lookup(output, _CHOICE, sources)
    elif cell.type == "SB_CARRY":
        yield _lookup(cell.pin("CO"), _MAJORITY, pins("I0", "I1", "CI"))
    elif cell.type == "CARRY4":
        carry: Bit = f"{index} in"
        yield _lookup(carry, 0b1110, pins("CI", "CYINIT"))
        for at, (differ, either) in enumerate(zip(cell.pins("S"), cell.pins("DI"), strict=True)):
            if cell.pins("O"):
                yield _lookup(cell.pins("O")[at], _DIFFERENT, [differ, carry])
            following = cell.pins("CO")[at] if cell.pins("CO") else f"{index} carry {at}"
            yield _lookup(following, _CHOICE, [either, carry, differ])
            carry = following
    elif cell.type == "CCU2C" and cell.text("INJECT1_0") == cell.text("INJECT1_1") == "NO":
        carries = [cell.pin("CIN"), f"{index} carry", *(cell.pins("COUT") or [f"{index} out"])]
        for at in (0, 1):
            table, sources = cell.number(f"INIT{at}"), pins(*(f"{pin}{at}" for pin in "ABCD"))
            differ, either = f"{index} differ {at}", f"{index} either {at}"
            yield _lookup(differ, table, sources, True)
            yield _lookup(either, table % 16, sources[:2], True)
            if cell.pins(f"S{at}"):
                yield _lookup(cell.pin(f"S{at}"), _DIFFERENT, [differ, carries[at]])
            yield _lookup(carries[at + 1], _CHOICE, [either, carries[at], differ])
    else:
        raise ValueError(f"This benchmark can't run a {cell.type} with {cell.parameters}")


def _lookup(net: Bit, table: int, sources: list[Bit], is_lut: bool = False) -> Gate:
    used, function = _function(table, len(sources))
    return net, [sources[pin] for pin in used], function, is_lut


@cache
def _function(table: int, size: int) -> tuple[list[int], Callable[..., int]]:
    """The pins that matter, and the function of those."""
    rows = range(1 << size)
    used = [k for k in range(size) if any((table >> r ^ table >> (r ^ 1 << k)) & 1 for r in rows)]
    ignored = sum(1 << pin for pin in range(size) if pin not in used)
    outputs = [-(table >> row & 1) for row in rows if not row & ignored]

    def function(*values: int) -> int:
        left = outputs
        for value in values:
            left = [a ^ (a ^ b) & value for a, b in zip(left[::2], left[1::2], strict=True)]
        return left[0]

    return used, function
