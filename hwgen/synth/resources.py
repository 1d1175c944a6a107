"""From a netlist's cells to the resources that they take."""

from collections.abc import Iterable, Mapping
from typing import Any

from hwgen.errors import ToolError
from hwgen.targets import FAMILIES

Resources = dict[str, float]

RESOURCE_NAMES = {
    "logic_cells": "logic cells",
    "luts": "LUTs",
    "luts_placed": "LUTs",
    "flip_flops": "flip-flops",
    "carries": "carry cells",
    "brams": "block RAMs",
    "dsps": "DSP blocks",
    "sprams": "SPRAMs",
}


def count_resources(target: str, cells: Mapping[str, int]) -> Resources:
    """Totals for a count of cells by type. Only ``brams`` can be fractional.

    ``sprams`` is there only if the design has some.
    """
    types = FAMILIES[target].cells.types
    if unknown := sorted(set(cells) - set(types)):
        raise ToolError(
            f"The netlist holds cells whose cost on {target} hwgen doesn't know: "
            f"{', '.join(unknown)}. Its resources can't be counted."
        )
    totals: Resources = dict.fromkeys(("luts", "flip_flops", "carries", "brams", "dsps"), 0)
    for cell, count in cells.items():
        for resource, cost in types[cell].cost.items():
            totals[resource] = totals.get(resource, 0) + count * cost
    return {name: int(total) if total == int(total) else total for name, total in totals.items()}


PRODUCT_CELLS = ("$mul", "$pow", "$macc_v2")


def count_multipliers(cells: Iterable[Mapping[str, Any]]) -> int:
    """The products among unmapped cells in Yosys's JSON. A ``$macc`` may be a mere sum."""
    return sum(
        int(cell["parameters"]["NPRODUCTS"], 2) if cell["type"] == "$macc_v2" else 1
        for cell in cells
        if cell["type"] in PRODUCT_CELLS
    )
