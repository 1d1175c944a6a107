"""From a finding to the first layer that differs, and a waveform of the moment."""

import shutil
from pathlib import Path

import numpy as np

from hwgen import golden
from hwgen.arrays import Ints
from hwgen.network import Network
from hwgen.tools.folders import replacing_file
from hwgen.verify.findings import Finding, protocol_fault, wrong_results
from hwgen.verify.layers import first_difference
from hwgen.verify.probes import read_probes
from hwgen.verify.runs import Run, patience
from hwgen.verify.session import Bench, Fault, scratch_folder

WAVEFORM_CYCLES = 2_000
_CYCLES_AFTER = 4


def diagnose(
    bench: Bench,
    network: Network,
    runs: list[Run],
    inputs: Ints,
    finding: Finding,
    waveform_dir: Path,
) -> tuple[str, int | None, Path]:
    """The text for the user, the index of the first layer that differs, and the waveform.

    Wrong codes are tried again alone. Any other fault is replayed just as it happened.
    """
    explanation, layer, moment = "", None, finding.cycle
    if finding.outcome.fault == Fault.HANG and moment == finding.outcome.cycle:
        # The end of a hang shows nothing. Its start does.
        moment -= patience(bench.hardware) - min(bench.hardware.max_latency, WAVEFORM_CYCLES // 2)
    if finding.computed:
        codes = finding.outcome.run.seen_codes(bench.hardware.input, inputs)[[finding.packet]]
        alone = [Run(check="alone", vectors=np.array([0]))]
        explanation, layer, cycle = _try_alone(bench, network, alone, codes)
        if cycle is not None:
            runs, inputs, moment = alone, codes, cycle
    last = moment + _CYCLES_AFTER
    first = max(1, last - min(WAVEFORM_CYCLES, 4 * bench.hardware.max_latency + 100))
    waveform = waveform_dir / f"vector-{finding.vector}.vcd"
    with scratch_folder() as folder, replacing_file(waveform) as fresh:
        outcomes = bench.run(runs, inputs, folder, window=(first, last))
        shutil.copyfile(folder / "waveform.vcd", fresh)
    shown = f"Waveform of cycles {first:,} to {outcomes[-1].cycle:,}: {waveform}"
    return f"{explanation}\n{shown}".lstrip(), layer, waveform


def _try_alone(
    bench: Bench, network: Network, alone: list[Run], codes: Ints
) -> tuple[str, int | None, int | None]:
    """An explanation, the layer to blame, and the cycle at which the lone vector went wrong."""
    hardware = bench.hardware
    with scratch_folder() as folder:
        (outcome,) = bench.run(alone, codes, folder)
        probed = next(read_probes(folder / "probes.hex"), None) is not None
        difference = first_difference(network, hardware, codes, read_probes(folder / "probes.hex"))
    findings = [
        *wrong_results(hardware, outcome, golden.run(network, codes), None),
        *protocol_fault(hardware, outcome),
    ]
    if not findings:
        verdict = "Sent alone, the vector gives the right result, so no layer is to blame."
        advice = "Look at stalls, resets, and what earlier packets leave behind."
        return f"{verdict} {advice}", None, None
    cycle = findings[0].cycle
    if difference is not None:
        probe = difference.probe
        return difference.describe(network), probe.layer, min(probe.cycle, cycle)
    if probed:
        return "Every probed layer is right, so the fault lies on the way to the port.", None, cycle
    return "The Verilog has no probe wires, so no layer can be named.", None, cycle
