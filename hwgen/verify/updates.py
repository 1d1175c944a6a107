"""The checks of ``w_axis``: bad updates are refused, and a good one changes the answers."""

import zlib
from dataclasses import replace

import numpy as np

from hwgen import golden
from hwgen.arrays import Ints
from hwgen.errors import CheckError
from hwgen.network import Hardware, Linear, Network
from hwgen.network.limits import map_linear_layers
from hwgen.rtl import EngineOptions, update_packet
from hwgen.rtl.axis.loader import CYCLES_A_BYTE
from hwgen.verify.cost import cycle_seconds
from hwgen.verify.findings import protocol_fault, wrong_results
from hwgen.verify.runs import Run
from hwgen.verify.session import Bench, Outcome, Status

_FOREIGN = "update for another design"
_TORN = "torn update"
_CORRUPT = "corrupt update"
_NEW = "new weights"
_SHORT_BYTES = 12
_VECTORS = 2
# Whole updates are left out where they would take longer, as large ones do on an interpreter.
_MOST_SECONDS = 120


def packet_for(network: Network, hardware: Hardware, tuned: Network | None = None) -> bytes:
    """The update that gives the design of ``network`` the weights of ``tuned``, or its own."""
    return update_packet(network, EngineOptions.of(hardware), tuned)


def first_update(network: Network, hardware: Hardware) -> bytes | None:
    """What a design needs before it takes any input."""
    return None if hardware.preloaded else packet_for(network, hardware)


def check_updates(bench: Bench, network: Network, inputs: Ints) -> list[str]:
    """The names of the checks, which all passed. Else it raises ``CheckError``."""
    hardware, other = bench.hardware, _other_weights(network)
    own, good = packet_for(network, hardware), packet_for(network, hardware, other)
    none, some = np.arange(0), np.arange(min(_VECTORS, len(inputs)))
    locked = Status(ready=False, valid=False, rejected=True, checksum=None)
    steps = [
        (Run(check=_FOREIGN, vectors=none), _whole(own)),
        (
            Run(check=_FOREIGN, vectors=some[:1], update=_flipped(good[:_SHORT_BYTES], 0)),
            replace(_whole(own), rejected=True),
        ),
        (Run(check=_TORN, vectors=none, update=good[: min(_SHORT_BYTES, len(good) - 1)]), locked),
        (Run(check=_TORN, vectors=none, reset="sent"), locked),
        (Run(check=_TORN, vectors=none), replace(locked, rejected=False)),
    ]
    seconds = cycle_seconds(network, hardware, compiled=bench.simulator.compiled)
    if 2 * len(good) * CYCLES_A_BYTE * seconds <= _MOST_SECONDS:
        steps += [
            (Run(check=_CORRUPT, vectors=none, update=_flipped(good, len(good) // 2)), locked),
            (Run(check=_NEW, vectors=some, update=good), _whole(good)),
        ]
    outcomes = bench.run([run for run, _ in steps], inputs)
    for outcome, (run, status) in zip(outcomes, steps, strict=False):
        _check_outcome(hardware, outcome, status, other if run.check == _NEW else network, inputs)
    return list(dict.fromkeys(run.check for run, _ in steps))


def check_update(bench: Bench, update: bytes, tuned: Network, inputs: Ints) -> None:
    """Loads ``update``, and expects the answers of ``tuned``. Else it raises ``CheckError``."""
    run = Run(check=_NEW, vectors=np.arange(len(inputs)), update=update)
    (outcome,) = bench.run([run], inputs)
    _check_outcome(bench.hardware, outcome, _whole(update), tuned, inputs)


def _check_outcome(
    hardware: Hardware, outcome: Outcome, status: Status, network: Network, inputs: Ints
) -> None:
    run, found = outcome.run, outcome.status
    lead = f"The Verilog fails on w_axis ({run.check})"
    for finding in protocol_fault(hardware, outcome):
        raise CheckError(f"{lead}: {finding.problem}.")
    if found is not None and status.checksum is None:
        found = replace(found, checksum=None)
    if found != status:
        raise CheckError(f"{lead}: it shows {found or 'unknown bits'}, and should show {status}.")
    if len(run.vectors):
        codes = golden.run(network, inputs[run.vectors])
        for finding in wrong_results(hardware, outcome, codes, golden.user_words(network, codes)):
            raise CheckError(f"{lead}: for vector {finding.vector}, {finding.problem}.")


def _whole(update: bytes) -> Status:
    return Status(ready=True, valid=True, rejected=False, checksum=zlib.crc32(update[4:-4]))


def _flipped(packet: bytes, position: int) -> bytes:
    return packet[:position] + bytes([packet[position] ^ 0x10]) + packet[position + 1 :]


def _other_weights(network: Network) -> Network:
    """Each channel takes its neighbour's weights, negated. Any design can be loaded with those."""

    def change(layer: Linear) -> Linear:
        weights, bias = (-np.roll(old, 1, axis=-1) for old in (layer.weights, layer.bias))
        return replace(layer, weights=weights, bias=bias)

    return map_linear_layers(network, change)
