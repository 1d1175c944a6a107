"""A three-pin timing harness, for a design with more ports than the package has pins.

The harness is added to the mapped netlist, so what gets routed is cell for cell what was counted.
A shift register drives every input. A register takes every output, and a chain of XORs folds those
registers into one pin, so each of the design's cells still has a path to the outside.
"""

import itertools
from collections.abc import Sequence

from hwgen.targets.netlist import Bit, Json, padded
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
    pins = (bits for cell in module["cells"].values() for bits in cell["connections"].values())
    wired = {*itertools.chain.from_iterable(pins), *outputs}
    named = {bit for net in module["netnames"].values() for bit in net["bits"]}
    highest = max(bit for bit in {*wired, *named, *inputs, clock} if isinstance(bit, int))
    new_nets = itertools.count(highest + 1)
    cells: dict[str, Json] = {}

    def add(cell: HarnessCell, sources: Sequence[Bit], output: int | None = None) -> int:
        output = next(new_nets) if output is None else output
        connections = zip((*cell.inputs, cell.output), (*sources, output), strict=True)
        cells[f"$harness${len(cells)}"] = {
            "hide_name": 1,
            "type": cell.type,
            "parameters": cell.parameters,
            "attributes": {},
            "port_directions": dict.fromkeys(cell.inputs, "input") | {cell.output: "output"},
            "connections": {pin: [bit] for pin, bit in connections},
        }
        return output

    serial_in = previous = next(new_nets)
    for bit in inputs:
        if bit in wired:  # the padding of a lane drives nothing, and needs no register
            previous = add(flow.flip_flop, [clock, previous], bit)
    driven = (bit for bit in dict.fromkeys(outputs) if isinstance(bit, int))
    taken = [add(flow.flip_flop, [clock, bit]) for bit in driven]
    for start in range(0, len(taken), 3):
        parity = add(flow.parity, padded([previous, *taken[start : start + 3]], 4))
        previous = add(flow.flip_flop, [clock, parity])

    return {
        **module,
        "ports": {
            CLOCK: {"direction": "input", "bits": [clock]},
            "serial_in": {"direction": "input", "bits": [serial_in]},
            "serial_out": {"direction": "output", "bits": [previous]},
        },
        "cells": module["cells"] | cells,
    }
