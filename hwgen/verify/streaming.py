"""Inferences at full rate, for callers that want the hardware's answers."""

from pathlib import Path

import numpy as np

from hwgen.arrays import Ints
from hwgen.errors import CheckError, InputError
from hwgen.network import Hardware, Stream
from hwgen.tools.progress import Progress, silent
from hwgen.verify.cost import effort
from hwgen.verify.findings import protocol_fault
from hwgen.verify.packing import unpack
from hwgen.verify.phases import FULL_RATE
from hwgen.verify.runs import Run
from hwgen.verify.session import Bench, Outcome, verilog_files
from hwgen.verify.simulators import find_simulator


def simulate(
    rtl: Path,
    hardware: Hardware,
    inputs: Ints,
    progress: Progress = silent,
    *,
    update: bytes | None = None,
) -> tuple[Ints, Ints]:
    """The output codes and the class that the Verilog gives for each row of input codes.

    Where a packet has several decisions, a row of them takes the class's place.
    ``update`` goes to ``w_axis`` first.
    """
    inputs = checked_codes(inputs, hardware.input, "inputs")
    if not len(inputs):
        return np.empty((0, hardware.output.size), np.int64), np.empty(0, np.int64)
    simulator, sources, level = find_simulator(), verilog_files(rtl), effort(hardware, len(inputs))
    bench = Bench(simulator, sources, hardware, effort=level, progress=progress, update=update)
    progress(f"Simulating {len(inputs):,} inferences on {simulator}")
    outcome = run_at_full_rate(bench, inputs)
    decisions = outcome.decisions[:, 0] if hardware.decisions == 1 else outcome.decisions
    return unpack(hardware.output, outcome.beats), decisions


def run_at_full_rate(bench: Bench, inputs: Ints, folder: Path | None = None) -> Outcome:
    """One result for each row of ``inputs``, or a ``CheckError``."""
    (outcome,) = bench.run([Run(check=FULL_RATE, vectors=np.arange(len(inputs)))], inputs, folder)
    for finding in protocol_fault(bench.hardware, outcome):
        raise CheckError(f"The simulation failed at input {finding.vector}: {finding.problem}.")
    return outcome


def checked_codes(codes: Ints, stream: Stream, name: str) -> Ints:
    """Refuses a code that doesn't fit its lane, which would otherwise wrap unnoticed."""
    codes = np.asarray(codes)
    if codes.dtype.kind not in "iu" or codes.ndim != 2 or codes.shape[1] != stream.size:
        raise InputError(
            f"The {name} must be integer codes in rows of {stream.size}, "
            f"not {codes.dtype} of shape {codes.shape}."
        )
    form = stream.format
    outside = np.flatnonzero(((codes < form.low) | (codes > form.high)).any(axis=1))
    if len(outside):
        raise InputError(
            f"Row {outside[0]} of the {name} has a code outside {form.low} to {form.high}."
        )
    return codes.astype(np.int64, copy=False)
