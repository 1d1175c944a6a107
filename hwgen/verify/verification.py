"""The verification that every build runs."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NotRequired, TypedDict

import numpy as np

from hwgen import golden
from hwgen.arrays import Ints
from hwgen.errors import CheckError, HwgenError, InputError
from hwgen.network import Hardware, Network
from hwgen.tools.progress import Progress, silent
from hwgen.verify.cost import effort
from hwgen.verify.diagnosis import diagnose
from hwgen.verify.findings import Finding, late_results, protocol_fault, wrong_results
from hwgen.verify.packing import unpack
from hwgen.verify.phases import FULL_RATE, plan_runs
from hwgen.verify.runs import Run
from hwgen.verify.session import Bench, Outcome, verilog_files
from hwgen.verify.simulators import BenchError, CompileError, Simulator, find_simulator
from hwgen.verify.streaming import checked_codes
from hwgen.verify.updates import check_updates, first_update

REPORTED_OUTPUTS = 256


class Verification(TypedDict):
    """None was not measured. ``outputs`` are the codes that the first vectors gave."""

    simulator: str
    vectors: int
    checks: list[str]
    mismatches: int | None
    latency_cycles: int | None
    mean_cycles: float | None
    interval_cycles: int | None
    busy_pct: float | None
    outputs: NotRequired[list[list[int]] | None]


class Mismatch(CheckError):
    """The design failed verification. ``report`` has the keys of one that passed.

    ``vector``, ``layer`` (an index) and ``waveform`` are what the message names, where it can.
    """

    def __init__(
        self,
        message: str,
        report: Verification,
        vector: int | None = None,
        layer: int | None = None,
        waveform: Path | None = None,
    ) -> None:
        super().__init__(message)
        self.report, self.vector, self.layer, self.waveform = report, vector, layer, waveform

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.report, self.vector, self.layer, self.waveform)


def verify(
    rtl: Path,
    network: Network,
    hardware: Hardware,
    inputs: Ints,
    expected: Ints,
    *,
    waveform_dir: Path,
    real_vectors: int = 0,
    progress: Progress = silent,
) -> Verification:
    """Simulates the Verilog in ``rtl`` on every row of ``inputs``. Raises ``Mismatch``.

    Timing is measured on the first vectors. ``mean_cycles`` is their mean latency, or that of the
    first ``real_vectors`` among them.
    """
    inputs = checked_codes(inputs, hardware.input, "input vectors")
    expected = np.asarray(expected)
    if not len(inputs) or expected.shape != (len(inputs), hardware.output.size):
        raise InputError(
            f"Verification needs vectors, and {hardware.output.size} expected codes for each. "
            f"It has {len(inputs)} vectors and codes of shape {expected.shape}."
        )
    simulator, sources = find_simulator(), verilog_files(rtl)
    expected = _confirmed(network, inputs, expected, simulator)
    runs = plan_runs(hardware, len(inputs))
    level, update = effort(hardware, len(inputs)), first_update(network, hardware)
    try:
        bench = Bench(simulator, sources, hardware, effort=level, progress=progress, update=update)
        progress(f"Simulating {len(inputs):,} vectors on {simulator}")
        outcomes = bench.run(runs, inputs)
    except (CompileError, BenchError) as error:
        raise Mismatch(str(error), _blank_report(simulator)) from error
    findings = [
        f for outcome in outcomes for f in _findings(network, hardware, outcome, inputs, expected)
    ]
    report = _report(bench, outcomes, findings)
    _add_timing(report, bench, outcomes[0], real_vectors)
    if not findings:
        if hardware.update_bytes:
            progress("Checking weight updates")
            try:
                report["checks"] += check_updates(bench, network, inputs)
            except CheckError as error:
                raise Mismatch(str(error), report | {"mismatches": 1}) from error
        return report
    progress("Looking for the cause of a mismatch")
    first = min(findings, key=lambda finding: finding.cycle)
    summary = _summary(hardware, runs, report, first, findings[-1])
    try:
        debug = Bench(simulator, sources, hardware, effort=level, debug=network, update=update)
        diagnosis, layer, waveform = diagnose(debug, network, runs, inputs, first, waveform_dir)
    except (HwgenError, OSError) as error:
        message = f"{summary}\nThe search for its cause failed: {error}"
        raise Mismatch(message, report, first.vector) from error
    raise Mismatch(f"{summary}\n{diagnosis}", report, first.vector, layer, waveform)


def _confirmed(network: Network, inputs: Ints, expected: Ints, simulator: Simulator) -> Ints:
    """The golden model's codes, which ``expected`` must equal: edited, it could pass any design."""
    codes = golden.run(network, inputs)
    stale = np.flatnonzero((codes != expected).any(axis=1))
    if len(stale):
        raise Mismatch(
            f"The expected codes are not the golden model's for {len(stale):,} of "
            f"{len(inputs):,} vectors, first for vector {stale[0]}. The vectors or the network "
            "changed after the build: build the design again.",
            _blank_report(simulator) | {"vectors": len(inputs), "mismatches": len(stale)},
            int(stale[0]),
        )
    return codes


def _findings(
    network: Network, hardware: Hardware, outcome: Outcome, inputs: Ints, expected: Ints
) -> Iterator[Finding]:
    run = outcome.run
    if not run.reset:
        codes = expected[run.vectors]
        short = run.packet_lengths(hardware.input) < hardware.input.beats
        if short.any():
            codes[short] = golden.run(network, run.seen_codes(hardware.input, inputs)[short])
        yield from wrong_results(hardware, outcome, codes, golden.user_words(network, codes))
    if run.check == FULL_RATE:
        yield from late_results(hardware, outcome)
    yield from protocol_fault(hardware, outcome)


def _blank_report(simulator: Simulator) -> Verification:
    return Verification(
        simulator=str(simulator),
        vectors=0,
        checks=[],
        mismatches=None,
        latency_cycles=None,
        mean_cycles=None,
        interval_cycles=None,
        busy_pct=None,
        outputs=None,
    )


def _report(bench: Bench, outcomes: list[Outcome], findings: list[Finding]) -> Verification:
    hardware = bench.hardware
    answers: dict[int, list[int]] = {}
    for outcome in outcomes:
        if not outcome.run.reset:
            whole = outcome.run.packet_lengths(hardware.input) >= hardware.input.beats
            codes = unpack(hardware.output, outcome.beats)
            for vector, row, counts in zip(outcome.run.vectors, codes, whole, strict=False):
                if counts:
                    answers.setdefault(int(vector), row.tolist())
    failed = {finding.vector for finding in findings}
    return _blank_report(bench.simulator) | {
        "vectors": len(failed | answers.keys()),
        "mismatches": len(failed),
        "checks": list(dict.fromkeys(outcome.run.check for outcome in outcomes)),
        # Vectors run in order, so those with an answer are the first ones.
        "outputs": [answers[vector] for vector in range(min(len(answers), REPORTED_OUTPUTS))],
    }


def _add_timing(report: Verification, bench: Bench, full_rate: Outcome, real_vectors: int) -> None:
    ends, pes = full_rate.ends, bench.hardware.pes
    if len(ends) < 2:
        return
    report["latency_cycles"] = int(full_rate.latencies.max())
    report["mean_cycles"] = float(full_rate.latencies[: real_vectors or None].mean())
    report["interval_cycles"] = round(float(np.diff(ends).mean()))
    if pes and "probe_busy" in bench.probes:
        cycles = int(ends[-1] - full_rate.starts[0]) + 1
        report["busy_pct"] = 100 * full_rate.busy / (pes * cycles)


def _summary(
    hardware: Hardware, runs: list[Run], report: Verification, first: Finding, last: Finding
) -> str:
    run = first.outcome.run
    situation, before = run.check, runs[max(runs.index(run) - 1, 0)]
    if before.reset:
        situation = f"{run.check} after a {before.check}".removeprefix(f"{before.check} ")
    length = int(run.packet_lengths(hardware.input)[first.packet])
    sent = "" if length == hardware.input.beats else f", as a packet of {length} beats"
    lines = [
        f"The Verilog fails on {report['mismatches']:,} of {report['vectors']:,} vectors.",
        f"Vector {first.vector} ({situation}{sent}): {first.problem}.",
    ]
    if last is not first and last.outcome.fault:
        lines.append(f"The simulation ended early, at vector {last.vector}: {last.problem}.")
    return "\n".join(lines)
