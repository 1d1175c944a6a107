"""What went wrong in a simulation, from its outcomes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Ints
from hwgen.network import Hardware
from hwgen.verify.packing import pack, unpack
from hwgen.verify.runs import patience
from hwgen.verify.session import Fault, Outcome


@dataclass(frozen=True, eq=False)
class Finding:
    """Packet ``packet`` of an outcome went wrong at ``cycle``.

    ``computed`` says that its codes are wrong, so that a layer may be to blame.
    """

    outcome: Outcome
    packet: int
    cycle: int
    problem: str
    computed: bool = False

    @property
    def vector(self) -> int:
        return int(self.outcome.run.vectors[self.packet])


def wrong_results(
    hardware: Hardware, outcome: Outcome, codes: Ints, decisions: Ints | None
) -> Iterator[Finding]:
    """Each result that differs from its row of ``codes`` or ``decisions``, in any bit."""
    count = len(outcome.beats)
    found = unpack(hardware.output, outcome.beats)
    wrong = (outcome.beats != pack(hardware.output, codes[:count])).any(axis=(1, 2))
    wanted = outcome.decisions if decisions is None else decisions[:count]
    wrong_class = outcome.decisions != wanted
    for packet in np.flatnonzero(wrong | wrong_class.any(axis=1)):
        differing = np.flatnonzero(found[packet] != codes[packet])
        if len(differing):
            at = differing[0]
            problem = f"output {at} is {found[packet, at]}, not {codes[packet, at]}"
        elif wrong[packet]:
            problem = "the codes are right, but the padding or the extension of a lane is not"
        else:
            at = wrong_class[packet].argmax()
            given, step = outcome.decisions[packet, at], f" at step {at}" * (hardware.decisions > 1)
            problem = f"m_axis_tuser gives class {given}{step}, not {wanted[packet, at]}"
        cycle = int(outcome.ends[packet])
        yield Finding(outcome, int(packet), cycle, problem, computed=len(differing) > 0)


def late_results(hardware: Hardware, outcome: Outcome) -> Iterator[Finding]:
    """The bound holds for an idle design, so a wait behind the packet before doesn't count."""
    own = np.minimum(outcome.latencies, np.diff(outcome.ends, prepend=0))
    for packet in np.flatnonzero(own > hardware.max_latency):
        took = f"its result took {own[packet]:,} cycles, not {hardware.max_latency:,} at most"
        yield Finding(outcome, int(packet), int(outcome.ends[packet]), took)


def protocol_fault(hardware: Hardware, outcome: Outcome) -> Iterator[Finding]:
    """The fault that ended the run, if one did, laid to the first packet still without a result."""
    if outcome.fault == Fault.NONE:
        return
    hang = f"the design hangs: nothing moved for {patience(hardware):,} cycles"
    if len(outcome.starts) <= len(outcome.ends):
        hang += ", and s_axis_tready stays low"
    elif outcome.run.hold.cycles:
        hang += ". A result is missing, or m_axis_tvalid waits for m_axis_tready"
    else:
        hang += ", and a result is missing"
    problems = {
        Fault.UNKNOWN: "an output of hwgen_top is X or Z",
        Fault.UNSTABLE: "a beat changed or vanished while m_axis_tready was low",
        Fault.EXTRA: "an extra beat came, which no packet asked for",
        Fault.FRAMING: (
            f"m_axis_tlast is not on beat {hardware.output.beats} of the result alone: "
            "it is misplaced, or a beat is missing or extra"
        ),
        Fault.HANG: hang,
    }
    packet, fault = min(len(outcome.ends), len(outcome.run.vectors) - 1), outcome.fault
    yield Finding(outcome, packet, outcome.cycle, problems[fault], computed=fault == Fault.UNKNOWN)
