"""What a simulation will cost, judged from the design alone so that every run decides alike."""

from typing import Literal

import numpy as np

from hwgen.network import Hardware, Linear, Network

# Seconds on one core. Rounded up from what benchmarks/simulation_speed.py measures.
_CYCLE = 0.4e-6
_PE_CYCLE = 0.03e-6
_TERM_CYCLE = 2e-9
_INTERPRETER_FACTOR = 150
# Past this many cycles, optimising the C++ pays for itself.
_LONG_RUN = 2_000_000


def inference_cycles(hardware: Hardware) -> int:
    """An upper bound on the cycles between results at full rate."""
    if hardware.engine == "parallel":
        return max(hardware.input.beats, hardware.output.beats)
    return hardware.max_latency


def inference_seconds(network: Network, hardware: Hardware, *, compiled: bool) -> float:
    if hardware.engine == "parallel":
        terms = sum(network.sizes) + sum(
            np.count_nonzero(layer.weights) * layer.window.positions
            for layer in network.layers
            if isinstance(layer, Linear)
        )
        # Stalls about double the cycles.
        cycle = 2 * (_CYCLE + _TERM_CYCLE * int(terms))
    else:
        cycle = _CYCLE + _PE_CYCLE * (hardware.pes or 1)
    return inference_cycles(hardware) * cycle * (1 if compiled else _INTERPRETER_FACTOR)


def effort(hardware: Hardware, inferences: int) -> Literal["low", "high"]:
    return "high" if inference_cycles(hardware) * inferences > _LONG_RUN else "low"
