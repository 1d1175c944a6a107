"""Simulating the netlist, and keeping its switching activity."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from hwgen.arrays import Ints
from hwgen.errors import CheckError
from hwgen.network import Hardware
from hwgen.power.gates import SPAN_CYCLES, gate_design
from hwgen.power.kinds import clock_loads, net_costs
from hwgen.power.netlist import read_netlist
from hwgen.power.toggles import Events, Samples
from hwgen.synth import Synthesis
from hwgen.tools.cache import cached_folder, code_digest, digest
from hwgen.tools.progress import Progress
from hwgen.verify import Simulator, find_simulator
from hwgen.verify.cost import inference_cycles
from hwgen.verify.findings import wrong_results
from hwgen.verify.session import Bench, Outcome, scratch_folder
from hwgen.verify.streaming import run_at_full_rate

NET_RATES = "nets.npz"
_SUMMARY = "activity.json"
_MOST_INFERENCES = 2_000
_RECORDED_CYCLES = 20_000
_RECORDED_BITS = 200_000_000
# Cells times cycles: at most about 30 s on Verilator, or on Icarus.
_WORK = {True: 10_000_000_000, False: 4_000_000}
# Past this many cycles, optimising the C++ pays for itself.
_LONG_RUN = 500_000
# Neighbouring windows of a recording are alike, so a live design toggles less than a shuffled one.
_NEIGHBOURS = 50


@dataclass(frozen=True, kw_only=True)
class Activity:
    """``busy`` is a mean cycle of the ``cycles`` that ``inferences`` took, ``idle`` one after them.

    ``interval`` is the cycles from one result to the next. ``folder`` holds ``NET_RATES``.
    """

    folder: Path
    inferences: int
    cycles: int
    recorded_cycles: int
    interval: float
    clock_loads: int
    busy: Events
    idle: Events


def measure_activity(
    synthesis: Synthesis, hardware: Hardware, inputs: Ints, expected: Ints, progress: Progress
) -> Activity:
    """Runs as many inputs as time allows. Raises ``CheckError`` unless all give ``expected``."""
    simulator = find_simulator()
    work = sum(synthesis.cells.values()) * inference_cycles(hardware)
    chosen = choose_inputs(len(inputs), min(_WORK[simulator.compiled] // work, _MOST_INFERENCES))
    key = digest(
        synthesis.key,
        hardware,
        inputs[chosen],
        expected[chosen],
        str(simulator),
        code_digest("power", "verify"),
    )

    def make(folder: Path) -> None:
        _simulate(simulator, synthesis, hardware, inputs, expected, chosen, folder, progress)

    folder = cached_folder("activity", key, make)
    summary = json.loads((folder / _SUMMARY).read_text())
    busy, idle = (Events(**summary.pop(state)) for state in ("busy", "idle"))
    return Activity(folder=folder, busy=busy, idle=idle, **summary)


def choose_inputs(available: int, affordable: int) -> Ints:
    """At least one row: runs of neighbours, spread evenly over all of them."""
    count = min(available, max(affordable, 1))
    if count == available:
        return np.arange(available)
    length = _NEIGHBOURS if count >= 10 * _NEIGHBOURS else 1
    starts = np.arange(count // length) * available // (count // length)
    return (starts[:, None] + np.arange(length)).ravel()


def _simulate(
    simulator: Simulator,
    synthesis: Synthesis,
    hardware: Hardware,
    inputs: Ints,
    expected: Ints,
    chosen: Ints,
    folder: Path,
    progress: Progress,
) -> None:
    netlist = read_netlist(synthesis.netlist_json, synthesis.top)
    costs = net_costs(netlist)
    bound = len(chosen) * inference_cycles(hardware)
    recorded = min(_RECORDED_CYCLES, _RECORDED_BITS // len(costs))
    gap = max(0, round((SPAN_CYCLES + 1) * (bound / recorded - 1)))
    design = gate_design(netlist, synthesis.cell_models, mean_gap=gap)
    with scratch_folder() as scratch:
        for name, text in {"gates.v": design.verilog, **design.files}.items():
            (scratch / name).write_text(text)
        progress(f"Compiling the netlist for {simulator}")
        bench = Bench(
            simulator,
            [scratch / "gates.v"],
            hardware,
            effort="high" if bound > _LONG_RUN else "low",
        )
        progress(f"Counting toggles over up to {bound:,} cycles on {simulator}")
        outcome = _checked_run(bench, inputs, expected, chosen, scratch)
        samples = Samples(design, scratch)
    first, last = int(outcome.starts[0]), int(outcome.ends[-1])
    busy = samples.rates(first, last)
    # The first cycles after the last result still see the design settle.
    idle = samples.rates((last + outcome.cycle) // 2, outcome.cycle)
    cycles = last - first + 1
    pipelined = hardware.engine == "parallel"
    summary = {
        "inferences": len(chosen),
        "cycles": cycles,
        "recorded_cycles": busy.cycles,
        "interval": inference_cycles(hardware) if pipelined else cycles / len(chosen),
        "clock_loads": clock_loads(netlist),
        "busy": asdict(busy.events(design, costs)),
        "idle": asdict(idle.events(design, costs)),
    }
    (folder / _SUMMARY).write_text(json.dumps(summary))
    count = len(design.nets)
    np.savez(
        folder / NET_RATES, nets=design.nets, toggled=busy.toggled[:count], high=busy.high[:count]
    )


def _checked_run(bench: Bench, inputs: Ints, expected: Ints, chosen: Ints, folder: Path) -> Outcome:
    lead = "The synthesised netlist doesn't compute what the golden model does"
    try:
        outcome = run_at_full_rate(bench, inputs[chosen], folder)
    except CheckError as error:
        raise CheckError(f"{lead}. {error}") from error
    for finding in wrong_results(bench.hardware, outcome, expected[chosen], None):
        raise CheckError(f"{lead}: for vector {chosen[finding.vector]}, {finding.problem}.")
    return outcome
