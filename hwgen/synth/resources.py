"""From a netlist's cells to the resources that they take."""

from collections.abc import Iterable, Mapping
from typing import Any

from hwgen.errors import ToolError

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


def _each(cells: str, **cost: float) -> dict[str, Resources]:
    return dict.fromkeys(cells.split(), cost)


_ICE40_FLIP_FLOPS = " ".join(
    f"SB_DFF{edge}{enable}{reset}"
    for edge in ("", "N")
    for enable in ("", "E")
    for reset in ("", "SR", "R", "SS", "S")
)

# Cells without a cost are the wide multiplexers that every slice has, buffers and constants.
_COSTS = {
    "artix7": {
        **_each("LUT1 LUT2 LUT3 LUT4 LUT5 LUT6 LUT6_2 INV SRL16E SRLC16E SRLC32E", luts=1),
        **_each("RAM32X1S RAM64X1S", luts=1),
        **_each("RAM32X1D RAM64X1D RAM128X1S", luts=2),
        **_each("RAM32M RAM64M RAM128X1D RAM256X1S", luts=4),
        **_each("FDRE FDSE FDCE FDPE FDRE_1 FDSE_1 FDCE_1 FDPE_1 LDCE LDPE", flip_flops=1),
        **_each("CARRY4", carries=1),
        **_each("RAMB18E1", brams=0.5),
        **_each("RAMB36E1", brams=1),
        **_each("DSP48E1", dsps=1),
        **_each("MUXF7 MUXF8 BUFG BUFGCE GND VCC"),
    },
    "ecp5": {
        **_each("LUT4", luts=1),
        **_each("CCU2C", luts=2, carries=1),
        # Four LUTs hold the bits, and the write port takes the two of a third slice.
        **_each("TRELLIS_DPR16X4", luts=6),
        **_each("TRELLIS_FF", flip_flops=1),
        **_each("DP16KD PDPW16KD", brams=1),
        **_each("MULT18X18D", dsps=1),
        **_each("PFUMX L6MUX21 GSR DCCA VHI VLO"),
    },
    "ice40": {
        **_each("SB_LUT4", luts=1),
        **_each("SB_CARRY", carries=1),
        **_each(_ICE40_FLIP_FLOPS, flip_flops=1),
        **_each("SB_RAM40_4K SB_RAM40_4KNR SB_RAM40_4KNW SB_RAM40_4KNRNW", brams=1),
        **_each("SB_MAC16", dsps=1),
        **_each("SB_SPRAM256KA", sprams=1),
        **_each("SB_GB"),
    },
}


def count_resources(target: str, cells: Mapping[str, int]) -> Resources:
    """Totals for a count of cells by type. Only ``brams`` can be fractional.

    ``sprams`` is there only if the design has some.
    """
    costs = _COSTS[target]
    if unknown := sorted(set(cells) - set(costs)):
        raise ToolError(
            f"The netlist holds cells whose cost on {target} hwgen doesn't know: "
            f"{', '.join(unknown)}. Its resources can't be counted."
        )
    totals: Resources = dict.fromkeys(("luts", "flip_flops", "carries", "brams", "dsps"), 0)
    for cell, count in cells.items():
        for resource, cost in costs[cell].items():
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
