"""The runs of a verification. Each vector belongs to one, so none is simulated twice."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hwgen.arrays import Ints
from hwgen.network import Hardware
from hwgen.rtl.engines import ENGINES
from hwgen.verify.runs import Run, Wait

FULL_RATE = "full rate"
_STALLS = "random stalls"
_PRESSURE = "long back-pressure"
_LATE_READY = "valid before ready"
_LONG = "long packets"
_SHORT_AND_LONG = "short and long packets"
_IN_PACKET = "reset in mid-packet"
_IN_COMPUTATION = "reset in mid-computation"
_WITH_RESULT = "reset with a result waiting"

# From this many vectors on, each check runs in several variants.
_PLENTY = 64
# The fewest vectors that the checks after the first run can share.
_SPARSE_VECTORS = 5
# Of the vectors: full rate, each chance of stalls, back-pressure, late ready, and framing.
_SHARES = (32, 5, 5, 5, 5, 6, 3, 3)
_FIRST = np.array([0])
_STALL_CHANCES = ((0.5, 0.5), (0.125, 0.875), (0.875, 0.125), (0.0, 0.25))


def plan_runs(hardware: Hardware, count: int) -> list[Run]:
    """The first run is at full rate, and has the first vectors: the real ones, if any."""
    if count < _PLENTY:
        return list(_sparse_runs(hardware, count))
    return list(_plentiful_runs(hardware, count))


def _sparse_runs(hardware: Hardware, count: int) -> Iterator[Run]:
    """Each check once. What follows a reset also shows that the reset worked."""
    # An interval needs two packets at full rate, so very few vectors are used more than once.
    order = np.arange(max(count, _SPARSE_VECTORS + 2)) % count
    full = min(len(order) // 2, len(order) - _SPARSE_VECTORS)
    stalls, pressed, framed = np.split(order[full:], [-4, -2])
    yield Run(check=FULL_RATE, vectors=order[:full])
    yield _reset_in_packet(hardware, 0.5)
    yield Run(check=_STALLS, vectors=stalls, source_stall=0.5, sink_stall=0.5, garbage=True)
    yield _reset_in_computation(0.5)
    yield Run(check=_PRESSURE, vectors=pressed, hold=_long_hold(hardware))
    yield _reset_with_result(hardware, count, take=0)
    yield replace(_framing(hardware, framed), hold=Wait(1), burst=1)


def _plentiful_runs(hardware: Hardware, count: int) -> Iterator[Run]:
    resets = [
        *(_reset_in_packet(hardware, share) for share in (0.0, 0.5, 1.0)),
        *(_reset_in_computation(share) for share in (0.0, 0.25, 0.5, 0.75, 0.999)),
        *(_reset_with_result(hardware, count, take) for take in (0, hardware.output.beats // 2)),
    ]
    cuts = np.cumsum(_SHARES) * (count - len(resets)) // sum(_SHARES)
    full, *stalled, pressed, late, framed, recovering = np.split(np.arange(count), cuts)
    yield Run(check=FULL_RATE, vectors=full)
    for vectors, (source, sink) in zip(stalled, _STALL_CHANCES, strict=True):
        yield Run(
            check=_STALLS, vectors=vectors, source_stall=source, sink_stall=sink, garbage=True
        )
    # An odd burst also stops in the middle of a result.
    burst = len(pressed) * hardware.output.beats // 4 | 1
    yield Run(check=_PRESSURE, vectors=pressed, hold=_long_hold(hardware), burst=burst)
    yield Run(check=_LATE_READY, vectors=late, hold=Wait(1), burst=1)
    for vectors, stall in zip(np.array_split(framed, 2), (0.0, 0.25), strict=True):
        yield replace(_framing(hardware, vectors), source_stall=stall, garbage=True)
    for reset, vector in zip(resets, recovering, strict=True):
        yield reset
        yield Run(check=reset.check, vectors=vector[None])


def _long_hold(hardware: Hardware) -> Wait:
    """Long enough for the next packet to come in and be computed behind the one that waits."""
    return Wait(3 * hardware.input.beats + 16, computes=1.5)


def _framing(hardware: Hardware, vectors: Ints) -> Run:
    """Long and whole packets in turn, with a short one between them where there can be one."""
    beats = hardware.input.beats
    extras = (1, beats, 2, 2 * beats + 1)
    cuts = (beats // 2, 1, beats - 1)
    packets = []
    for position, vector in enumerate(vectors):
        turn, whole = divmod(position, 2)
        packets.append((vector, beats if whole else beats + extras[turn % len(extras)]))
        if not whole and beats > 1:
            packets.append((vector, cuts[turn % len(cuts)]))
    sent, lengths = np.array(packets).T
    return Run(check=_SHORT_AND_LONG if beats > 1 else _LONG, vectors=sent, lengths=lengths)


def _reset_in_packet(hardware: Hardware, share: float) -> Run:
    lengths = np.array([max(1, int(share * (hardware.input.beats - 1)))])
    return Run(check=_IN_PACKET, vectors=_FIRST, lengths=lengths, unfinished=True, reset="sent")


def _reset_in_computation(share: float) -> Run:
    """Sends the first vector again, whose time to compute is known."""
    return Run(check=_IN_COMPUTATION, vectors=_FIRST, reset="sent", delay=Wait(computes=share))


def _reset_with_result(hardware: Hardware, count: int, take: int) -> Run:
    """Offers more packets than the design can hold, so that the reset finds it full."""
    pipelined = ENGINES[hardware.engine].pipelined
    packets = hardware.max_latency // hardware.input.beats + 4 if pipelined else 2
    vectors = np.arange(packets) % count
    return Run(check=_WITH_RESULT, vectors=vectors, reset="waiting", take=take, delay=Wait(4))
