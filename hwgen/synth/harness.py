"""A way onto three pins for a design with more ports than the package has pins.

The harness is added to the mapped netlist, so what gets routed is cell for cell what was counted.
A shift register drives every input. A register takes every output, and a chain of XORs folds those
registers into one pin, so each of the design's cells still has a path to the outside.
"""

import itertools
from collections.abc import Iterator

from hwgen.targets.netlist import Bit, Json
from hwgen.targets.toolchain import HarnessCell, Nextpnr

CLOCK = "clk"


def port_bits(module: Json) -> int:
    return sum(len(port["bits"]) for port in module["ports"].values())


def add_harness(module: Json, flow: Nextpnr) -> Json:
    """The module of Yosys's JSON with only the ports ``clk``, ``serial_in`` and ``serial_out``."""
    ports = dict(module["ports"])
    (clock,) = ports.pop(CLOCK)["bits"]
    inputs = [bit for p in ports.values() if p["direction"] == "input" for bit in p["bits"]]
    outputs = [bit for p in ports.values() if p["direction"] == "output" for bit in p["bits"]]
    wired = {bit for cell in module["cells"].values() for bit in _bits(cell)} | set(outputs)
    named = {bit for net in module["netnames"].values() for bit in net["bits"]}
    highest = max(bit for bit in {*wired, *named, *inputs, clock} if isinstance(bit, int))
    cells = _Cells(flow, clock, first_net=highest + 1)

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


def _bits(cell: Json) -> Iterator[Bit]:
    return itertools.chain.from_iterable(cell["connections"].values())


class _Cells:
    """New flip-flops and LUTs of one target."""

    def __init__(self, flow: Nextpnr, clock: int, *, first_net: int) -> None:
        self.made: dict[str, Json] = {}
        self._flow = flow
        self._clock = clock
        self._nets = itertools.count(first_net)

    def new_net(self) -> int:
        return next(self._nets)

    def register(self, data: Bit, output: int | None = None) -> int:
        return self._add(self._flow.flip_flop, [self._clock, data], output)

    def parity(self, bits: list[int]) -> int:
        return self._add(self._flow.parity, [*bits, *["0"] * (4 - len(bits))])

    def _add(self, cell: HarnessCell, inputs: list[Bit], output: int | None = None) -> int:
        output = self.new_net() if output is None else output
        pins = zip((*cell.inputs, cell.output), (*inputs, output), strict=True)
        self.made[f"$harness${len(self.made)}"] = {
            "hide_name": 1,
            "type": cell.type,
            "parameters": cell.parameters,
            "attributes": {},
            "port_directions": dict.fromkeys(cell.inputs, "input") | {cell.output: "output"},
            "connections": {pin: [bit] for pin, bit in pins},
        }
        return output
