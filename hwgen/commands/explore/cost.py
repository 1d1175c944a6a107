"""The fast cost model: LUTs, latency and energy without generating or synthesising anything.

``benchmarks/cost_model.py`` fits ``energies.json``, and measures the error.
"""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from hwgen.commands.explore.activity import Activity
from hwgen.commands.explore.workload import Workload, count_work
from hwgen.network import Network
from hwgen.power.energy import Coefficients, load_coefficients
from hwgen.rtl import EngineOptions
from hwgen.rtl.sizing import count_luts, take_inventory, target_factor
from hwgen.rtl.sizing.inventory import Inventory
from hwgen.synth import TARGETS

ENERGIES = Path(__file__).with_name("energies.json")
# How far over the device an estimate may be before its design is not worth a try.
_FIT_MARGIN = 1.15


@dataclass(frozen=True, kw_only=True)
class Cost:
    """Of a mean inference. The energy is the dynamic part, as in a build's report."""

    luts: int
    latency_cycles: float
    energy_nj: float
    fits: bool


def estimate_cost(network: Network, options: EngineOptions, activity: Activity) -> Cost:
    inventory = take_inventory(network, options)
    work = count_work(network, options, inventory, activity)
    luts, capacity = count_luts(inventory, options), TARGETS[options.target].capacity
    switching = sum(_energies()[kind] * bits for kind, bits in work.switching.items())
    # The fit is on Artix-7. Another target has more LUTs for the same logic, at its own price.
    toggle, fitted = (_toggle_pj(load_coefficients(name)) for name in (options.target, "artix7"))
    switching *= target_factor(options) * toggle / fitted
    # Artix-7's block RAMs are counted in pairs of the smallest.
    brams = inventory.blocks / (2 if options.target == "artix7" else 1)
    return Cost(
        luts=luts,
        latency_cycles=work.latency,
        energy_nj=(switching + unfitted_pj(inventory, work, options.target)) / 1000,
        fits=luts <= _FIT_MARGIN * capacity["luts"] and brams <= _FIT_MARGIN * capacity["brams"],
    )


def unfitted_pj(inventory: Inventory, work: Workload, target: str) -> float:
    """The clock and the block RAMs, which the power model prices directly."""
    coefficients = load_coefficients(target)
    clock = work.interval * coefficients.clock_energy(round(inventory.flip_flops))
    return clock + work.block_reads * min(coefficients.ram_access_pj.values())


def _toggle_pj(coefficients: Coefficients) -> float:
    return coefficients.toggle_pj["lut"] + coefficients.toggle_pj["net"]


@cache
def _energies() -> dict[str, float]:
    return dict(json.loads(ENERGIES.read_bytes()))
