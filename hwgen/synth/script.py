"""The Yosys script: a family's flow, and what hwgen reads from it."""

from collections.abc import Sequence

from hwgen.synth.resources import PRODUCT_CELLS
from hwgen.targets.toolchain import YosysScript

PRODUCTS = "products.json"
STATISTICS = "cells.json"
NETLIST = "netlist.v"
NETLIST_JSON = "netlist.json"
TIMING = "timing.txt"


def yosys_files(flow: YosysScript, sources: Sequence[str]) -> dict[str, str]:
    """The text of ``synth.ys`` and of the files that it needs beside the sources, by name."""
    commands = [
        f"read_verilog {' '.join(sources)}",
        *flow.flatten,
        f"json -o {PRODUCTS} {' '.join(f't:{cell}' for cell in PRODUCT_CELLS)}",
        *flow.map,
        "delete t:$scopeinfo",
        "blackbox =A:whitebox",
        "hierarchy -check -purge_lib",
        f"tee -q -o {STATISTICS} stat -json",
        f"write_json {NETLIST_JSON}",
        f"write_verilog -noattr {NETLIST}",
    ]
    if flow.before_timing is not None:
        commands += [*flow.before_timing, f"tee -q -o {TIMING} sta"]
    return {"synth.ys": "\n".join(commands) + "\n", **flow.files}
