"""Simulating the netlist, and keeping its switching activity."""

import json
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from hwgen.arrays import Ints
from hwgen.errors import CheckError
from hwgen.network import Hardware
from hwgen.power.gates import GateDesign, gate_design
from hwgen.power.kinds import clock_loads, net_costs
from hwgen.power.toggles import Events, Samples
from hwgen.rtl.engines import ENGINES
from hwgen.synth import Synthesis
from hwgen.targets.netlist import Netlist
from hwgen.tools.cache import cached_folder, code_digest, digest
from hwgen.tools.progress import Progress
from hwgen.verify import find_simulator
from hwgen.verify.cost import inference_cycles
from hwgen.verify.findings import wrong_results
from hwgen.verify.session import Bench, Outcome, scratch_folder
from hwgen.verify.streaming import run_at_full_rate

NET_RATES = "nets.npz"
_SUMMARY = "activity.json"
_MOST_INFERENCES = 2_000
_RECORDED_CYCLES = 20_000
_RECORDED_BITS = 200_000_000
# Cells times cycles: about 15 s on a compiled simulator, or on Icarus.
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
    synthesis: Synthesis,
    hardware: Hardware,
    inputs: Ints,
    expected: Ints,
    progress: Progress,
    update: bytes | None = None,
) -> Activity:
    """Runs as many inputs as time allows. Raises ``CheckError`` unless all give ``expected``."""
    simulator = find_simulator()
    code = code_digest(__name__)
    key = digest(synthesis.key, hardware, inputs, expected, str(simulator), code, update)

    def make(folder: Path) -> None:
        netlist = synthesis.read_netlist()
        design = gate_design(netlist, synthesis.cell_models)
        with scratch_folder() as scratch:
            (source := scratch / "gates.v").write_text(design.verilog)
            long = inference_cycles(hardware) * min(len(inputs), _MOST_INFERENCES) > _LONG_RUN
            progress(f"Compiling the netlist for {simulator}")
            bench = Bench(
                simulator, [source], hardware, effort="high" if long else "low", update=update
            )

            def run(chosen: Ints, cycles_each: int) -> Outcome:
                cycles = len(chosen) * cycles_each
                progress(f"Counting toggles over about {cycles:,} cycles on {simulator}")
                recorded = min(_RECORDED_CYCLES, _RECORDED_BITS / len(design.nets))
                design.prepare(scratch, recorded / cycles)
                return _checked_run(bench, inputs, expected, chosen, scratch)

            affordable = _WORK[simulator.compiled] / len(netlist.cells)
            outcome = _as_many_as_fit(run, hardware, len(inputs), affordable)
            _store(folder, netlist, design, hardware, outcome, Samples(design, scratch))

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


def _as_many_as_fit(
    run: Callable[[Ints, int], Outcome], hardware: Hardware, available: int, budget_cycles: float
) -> Outcome:
    """Where the latency depends on the data, a first inference shows how many fit."""
    cycles = inference_cycles(hardware)
    if not (engine := ENGINES[hardware.engine]).pipelined:
        trial = run(np.array([0]), math.ceil(cycles * engine.usual_share_of_bound))
        cycles = int(trial.ends[0])
        budget_cycles -= cycles
        if available == 1 or budget_cycles < 2 * cycles:
            return trial
    count = min(int(budget_cycles / cycles), _MOST_INFERENCES)
    return run(choose_inputs(available, count), cycles)


def _checked_run(bench: Bench, inputs: Ints, expected: Ints, rows: Ints, folder: Path) -> Outcome:
    lead = "The synthesised netlist doesn't compute what the golden model does"
    try:
        outcome = run_at_full_rate(bench, inputs[rows], folder)
    except CheckError as error:
        raise CheckError(f"{lead}. {error}") from error
    for finding in wrong_results(bench.hardware, outcome, expected[rows], None):
        raise CheckError(f"{lead}: for input {rows[finding.vector]}, {finding.problem}.")
    return outcome


def _store(
    folder: Path,
    netlist: Netlist,
    design: GateDesign,
    hardware: Hardware,
    outcome: Outcome,
    samples: Samples,
) -> None:
    first, last, inferences = int(outcome.starts[0]), int(outcome.ends[-1]), len(outcome.ends)
    busy = samples.rates(first, last)
    # The first cycles after the last result still see the design settle.
    idle = samples.rates((last + outcome.cycle) // 2, outcome.cycle)
    cycles, costs = last - first + 1, net_costs(netlist)
    pipelined = ENGINES[hardware.engine].pipelined
    summary = {
        "inferences": inferences,
        "cycles": cycles,
        "recorded_cycles": busy.cycles,
        "interval": inference_cycles(hardware) if pipelined else cycles / inferences,
        "clock_loads": clock_loads(netlist),
        "busy": asdict(busy.events(design, costs)),
        "idle": asdict(idle.events(design, costs)),
    }
    (folder / _SUMMARY).write_text(json.dumps(summary))
    nets = slice(len(design.nets))
    np.savez(folder / NET_RATES, nets=design.nets, toggled=busy.toggled[nets], high=busy.high[nets])
