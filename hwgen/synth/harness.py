"""A way onto three pins for a design with more ports than the package has pins.

The harness is added to the mapped netlist, so what gets routed is cell for cell what was counted.
A shift register drives every input. A register takes every output, and a chain of XORs folds those
registers into one pin, so each of the design's cells still has a path to the outside.
"""

import itertools
from collections.abc import Iterator
from typing import Any

Module = dict[str, Any]
Bit = int | str  # in Yosys's JSON, a net's number or a constant such as "0"

CLOCK = "clk"
_PARITY_OF_FOUR = f"{0x6996:016b}"


def port_bits(module: Module) -> int:
    return sum(len(port["bits"]) for port in module["ports"].values())


def add_harness(module: Module, target: str) -> Module:
    """The module of Yosys's JSON with only the ports ``clk``, ``serial_in`` and ``serial_out``."""
    ports = dict(module["ports"])
    (clock,) = ports.pop(CLOCK)["bits"]
    inputs = [bit for p in ports.values() if p["direction"] == "input" for bit in p["bits"]]
    outputs = [bit for p in ports.values() if p["direction"] == "output" for bit in p["bits"]]
    wired = {bit for cell in module["cells"].values() for bit in _bits(cell)} | set(outputs)
    named = {bit for net in module["netnames"].values() for bit in net["bits"]}
    highest = max(bit for bit in {*wired, *named, *inputs, clock} if isinstance(bit, int))
    cells = _Cells(target, clock, first_net=highest + 1)

    serial_in = previous = cells.new_net()
    for bit in inputs:
        if bit in wired:  # the padding of a lane drives nothing, and needs no register
            previous = cells.register(previous, bit)
    taken = [cells.register(bit) for bit in dict.fromkeys(outputs) if isinstance(bit, int)]
    for start in range(0, len(taken), 3):
        previous = cells.register(cells.parity([previous, *taken[start : start + 3]]))

    return {
        **module,
        "ports": {
            CLOCK: {"direction": "input", "bits": [clock]},
            "serial_in": {"direction": "input", "bits": [serial_in]},
            "serial_out": {"direction": "output", "bits": [previous]},
        },
        "cells": module["cells"] | cells.made,
    }


def _bits(cell: dict[str, Any]) -> Iterator[Bit]:
    return itertools.chain.from_iterable(cell["connections"].values())


class _Cells:
    """New flip-flops and LUTs of one target."""

    def __init__(self, target: str, clock: int, *, first_net: int) -> None:
        self.made: dict[str, dict[str, Any]] = {}
        self._target = target
        self._clock = clock
        self._nets = itertools.count(first_net)

    def new_net(self) -> int:
        return next(self._nets)

    def register(self, data: Bit, output: int | None = None) -> int:
        output = self.new_net() if output is None else output
        if self._target == "ice40":
            self._add("SB_DFF", {}, {"C": self._clock, "D": data}, {"Q": output})
        else:
            # A trailing space marks a string that would otherwise read as a number.
            settings = {"CEMUX": "1 ", "CLKMUX": "CLK", "GSR": "DISABLED", "REGSET": "RESET"}
            self._add("TRELLIS_FF", settings, {"CLK": self._clock, "DI": data}, {"Q": output})
        return output

    def parity(self, bits: list[int]) -> int:
        output = self.new_net()
        four: list[Bit] = [*bits, *["0"] * (4 - len(bits))]
        if self._target == "ice40":
            pins = dict(zip(("I0", "I1", "I2", "I3"), four, strict=True))
            self._add("SB_LUT4", {"LUT_INIT": _PARITY_OF_FOUR}, pins, {"O": output})
        else:
            pins = dict(zip("ABCD", four, strict=True))
            self._add("LUT4", {"INIT": _PARITY_OF_FOUR}, pins, {"Z": output})
        return output

    def _add(
        self, kind: str, parameters: dict[str, str], inputs: dict[str, Bit], outputs: dict[str, Bit]
    ) -> None:
        self.made[f"$harness${len(self.made)}"] = {
            "hide_name": 1,
            "type": kind,
            "parameters": parameters,
            "attributes": {},
            "port_directions": dict.fromkeys(inputs, "input") | dict.fromkeys(outputs, "output"),
            "connections": {pin: [bit] for pin, bit in (inputs | outputs).items()},
        }
