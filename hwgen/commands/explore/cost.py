"""The fast cost model: LUTs, latency and energy without generating or synthesising anything.

``benchmarks/cost_model.py`` fits ``energies.json``, and measures the error.
"""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from hwgen.network import Network
from hwgen.power.energy import Coefficients, load_coefficients
from hwgen.rtl import EngineOptions
from hwgen.rtl.engines import ENGINES
from hwgen.rtl.sizing.inventory import Inventory
from hwgen.rtl.sizing.workload import Activity, Workload
from hwgen.targets import DEFAULT_TARGET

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
    engine, device = ENGINES[options.engine], options.family.target()
    inventory, work = engine.size(network, options), engine.workload(network, options, activity)
    switching = sum(_energies()[kind] * bits for kind, bits in work.switching.items())
    # The fit is on the default target. Another has more LUTs for the same logic, at its own price.
    toggle, fitted = (_toggle_pj(load_coefficients(name)) for name in (device.name, DEFAULT_TARGET))
    switching *= inventory.relative_luts * toggle / fitted
    fullest = max(inventory.luts / device.capacity["luts"], inventory.block_bits / device.bram_bits)
    return Cost(
        luts=inventory.luts,
        latency_cycles=work.latency,
        energy_nj=(switching + unfitted_pj(inventory, work, options.target)) / 1000,
        fits=fullest <= _FIT_MARGIN,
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
