"""As-soon-as-possible scheduling of carry chains into pipeline stages, as in a Datapath."""

import math
from dataclasses import dataclass

from hwgen.rtl.adders.mapped.chains import ChainGraph
from hwgen.rtl.adders.mapped.words import Plan
from hwgen.targets.carry_chains import Chain
from hwgen.targets.fabric import Delays

# A register rank, counted from the inputs', and the nanoseconds after it.
Ready = tuple[int, float]
_BISECTIONS = 16


@dataclass(frozen=True)
class Schedule:
    """When each net and each output settles."""

    nets: list[Ready]
    outputs: list[Ready]

    @property
    def stages(self) -> int:
        return max(stage for stage, _ in self.outputs)

    @property
    def delay(self) -> float:
        """The longest path of the last stage, in nanoseconds."""
        return max(self.outputs)[1]


def schedule(plan: Plan, delays: Delays, budget: float = math.inf, start: float = 0) -> Schedule:
    """Each chain goes as early as it can. The inputs settle at ``start``."""
    nets = [(0, 0.0)] + [(0, start)] * plan.input_bits
    for chain in plan.graph.chains:
        stage, arrival = max(nets[bit >> 1] for bit in chain.operands)
        delay = _delay(plan.graph, chain, delays)
        if arrival > 0 and arrival + delay > budget:
            stage, arrival = stage + 1, 0.0
        nets += [(stage, arrival + delay)] * len(chain.nets)
    return Schedule(nets, [max(nets[bit >> 1] for bit in bits) for bits in plan.outputs])


def schedule_evenly(plan: Plan, delays: Delays, stages: int) -> Schedule:
    """The shortest cycle in that many stages, with every output registered after the last."""
    short, long = 0.0, schedule(plan, delays).delay
    for _ in range(_BISECTIONS):
        middle = (short + long) / 2
        fits = schedule(plan, delays, middle).stages < stages
        short, long = (short, middle) if fits else (middle, long)
    return Schedule(schedule(plan, delays, long).nets, [(stages, 0.0)] * len(plan.outputs))


def _delay(graph: ChainGraph, chain: Chain, delays: Delays) -> float:
    if graph.fabric.rigid_carry:
        lut_ahead = any(
            bit >> 1 and (bit & 1) ^ chain.inverted != graph.flipped[bit >> 1]
            for bit in chain.operands
        )
    else:
        lut_ahead = any(len(place) > 2 for place in chain.places)
    return delays.add(len(chain.nets)) + delays.lut * lut_ahead
