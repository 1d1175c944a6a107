"""What a simulation will cost. No clock is read, so that every run decides alike."""

from typing import Literal

import numpy as np

from hwgen.arrays import Ints
from hwgen.network import Hardware, Linear, Network
from hwgen.rtl import EngineOptions
from hwgen.rtl.engines import ENGINES
from hwgen.verify.activity import observe

# Seconds on one core, roughly as benchmarks/simulation_speed.py measures.
_CYCLE = 0.4e-6
_PE_CYCLE = 0.03e-6
_TERM_CYCLE = 2e-9
_PORT_BYTE = 0.1e-6
# How much slower an interpreter is. It works on every change, and a pipeline's deep adder trees
# change many times in a cycle.
_INTERPRETED_ARRAY = 200
_INTERPRETED_PIPELINE = 3_500
# How much slower it is again on models of LUTs than on plain sums.
_CELL_MODELS = 4
# Past this many cycles, optimising the C++ pays for itself.
_LONG_RUN = 2_000_000


def inference_cycles(hardware: Hardware) -> int:
    """An upper bound on the cycles between results at full rate."""
    if ENGINES[hardware.engine].pipelined:
        return max(hardware.input.beats, hardware.output.beats)
    return hardware.max_latency


def likely_cycles(network: Network, hardware: Hardware, codes: Ints) -> float:
    """The mean cycles between results for inputs like ``codes``, where the bound is far off."""
    engine = ENGINES[hardware.engine]
    if engine.usual_share_of_bound == 1 or not len(codes):
        return inference_cycles(hardware)
    work = engine.workload(network, EngineOptions.of(hardware), observe(network, codes))
    return min(work.interval, hardware.max_latency)


def cycle_seconds(network: Network, hardware: Hardware, *, compiled: bool) -> float:
    if hardware.pes is None:
        terms = sum(network.sizes) + sum(
            np.count_nonzero(layer.weights) * layer.window.positions
            for layer in network.layers
            if isinstance(layer, Linear)
        )
        # Stalls about double the cycles.
        seconds = 2 * (_CYCLE + _TERM_CYCLE * int(terms))
        if compiled:
            return seconds + _PORT_BYTE * (hardware.input.data_bits + hardware.output.data_bits) / 8
        return seconds * _INTERPRETED_PIPELINE * (_CELL_MODELS if hardware.primitives else 1)
    seconds = _CYCLE + _PE_CYCLE * hardware.pes
    return seconds if compiled else seconds * _INTERPRETED_ARRAY


def effort(hardware: Hardware, inferences: int) -> Literal["low", "high"]:
    return "high" if inference_cycles(hardware) * inferences > _LONG_RUN else "low"
