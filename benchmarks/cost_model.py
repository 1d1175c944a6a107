"""The fast cost model against synthesis, on designs that it was not fitted to.

--fit first fits its prices to the other designs, and writes them into the package.
"""

import argparse
import json
import statistics
from pathlib import Path

import numpy as np
from cost_designs import FITTED, HELD_OUT, Measured, measure
from measuring import print_header, print_row
from scipy.optimize import least_squares

from hwgen.commands.explore import cost
from hwgen.rtl.engines import ENGINES
from hwgen.rtl.sizing.inventory import PRICES, Inventory
from hwgen.verify.activity import observe

# What reading the generators suggests. With few designs, the fit must stay near it.
LUT_GUESSES = {
    **{"adder": 1.0, "adder_tail": 0.6, "constant_adder": 0.3, "select": 1.0, "curve": 1.5},
    **{"port": 1.0, "parallel_control": 30, "folded_control": 80, "spiking_control": 120},
    **{"accumulator": 1.4, "loader": 100, "shifter": 0.6, "requantiser": 1.0, "loop": 2.0},
    **{"neuron_sum": 3.0, "membrane": 4.0, "spike_lane": 6.0},
}
PICOJOULE_GUESSES = {
    **{"unrolled": 2.0, "loop": 0.8, "memory_lut": 0.5, "accumulator": 1.0, "shifter": 0.3},
    **{"requantiser": 1.5, "neuron_sum": 1.0, "membrane": 2.0},
}
# Doubling a price costs the fit as much as a 7% error on one design.
PULL = 0.1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fit", action="store_true")
    parser.add_argument("--keep", type=Path, default=Path("build/cost-designs"), metavar="DIR")
    arguments = parser.parse_args()
    if arguments.fit:
        designs = [measure(case, arguments.keep) for case in FITTED]
        for path, prices in ((PRICES, fit_luts(designs)), (cost.ENERGIES, fit_pj(designs))):
            path.write_text(json.dumps(prices, indent=1) + "\n")
        report("Fitted", designs)
    report("Held out", [measure(case, arguments.keep) for case in HELD_OUT])


def inventory_of(design: Measured) -> Inventory:
    return ENGINES[design.case.engine].size(design.network, design.case.options)


def fit_luts(designs: list[Measured]) -> dict:
    inventories = [(d, inventory_of(d)) for d in designs]
    rows = [(i.logic, i.memory_luts, d.luts) for d, i in inventories if d.case.target == "artix7"]
    prices = fit(LUT_GUESSES, rows)
    targets = {"artix7": dict.fromkeys(ENGINES, 1.0)}
    for design, inventory in inventories:
        if (case := design.case).target != "artix7":
            logic = sum(prices[kind] * amount for kind, amount in inventory.logic.items())
            factor = (design.luts - inventory.memory_luts) / logic
            targets.setdefault(case.target, {})[case.engine] = round(factor, 2)
    return {"luts": prices, "targets": targets}


def fit_pj(designs: list[Measured]) -> dict[str, float]:
    rows = []
    for design in designs:
        if design.energy_nj is not None:
            network, options = design.network, design.case.options
            inventory = inventory_of(design)
            work = ENGINES[options.engine].workload(
                network, options, observe(network, design.codes)
            )
            known = cost.unfitted_pj(inventory, work, options.target)
            rows.append((work.switching, known, 1000 * design.energy_nj))
    return fit(PICOJOULE_GUESSES, rows)


def fit(guesses: dict[str, float], rows: list[tuple[dict, float, float]]) -> dict[str, float]:
    """Positive prices with the least relative error. A row is amounts, a known part and a total."""
    amounts = np.array([[row[0].get(kind, 0) for kind in guesses] for row in rows])
    known, totals = np.array([row[1:] for row in rows]).T
    start = np.log(list(guesses.values()))

    def errors(logs: np.ndarray) -> np.ndarray:
        return np.r_[np.log((amounts @ np.exp(logs) + known) / totals), PULL * (logs - start)]

    prices = np.exp(least_squares(errors, start).x)
    return {kind: float(f"{price:.3g}") for kind, price in zip(guesses, prices, strict=True)}


def report(title: str, designs: list[Measured]) -> None:
    errors: dict[str, list[float]] = {"LUT cells": [], "Cycles": [], "nJ": []}
    print_header(title, *(cell for name in errors for cell in (name, "Error")))
    for design in designs:
        activity = observe(design.network, design.codes)
        guess = cost.estimate_cost(design.network, design.case.options, activity)
        # The netlist's run gives the cycles between results, which a pipeline overlaps.
        cycles = None if design.case.engine == "parallel" else design.cycles
        pairs = zip(
            (inventory_of(design).lut_cells, guess.latency_cycles, guess.energy_nj),
            (design.luts, cycles, design.energy_nj),
            strict=True,
        )
        cells = []
        for found, (estimated, measured) in zip(errors.values(), pairs, strict=True):
            if measured is not None:
                found.append(100 * (estimated / measured - 1))
            cells += ["", ""] if measured is None else [f"{measured:.4g}", f"{found[-1]:+.0f}%"]
        print_row(design.case.name, *cells)
    for name, found in errors.items():
        sizes = list(map(abs, found))
        median, worst = statistics.median(sizes), max(sizes)
        print(f"{name}: median error {median:.1f}%, worst {worst:.1f}%, on {len(sizes)} designs")
    print()


if __name__ == "__main__":
    main()
