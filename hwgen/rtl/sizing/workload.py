"""The cycles of a mean inference, and what switches in them."""

from collections import defaultdict
from dataclasses import dataclass, field

from hwgen.rtl.sizing.inventory import Inventory


@dataclass(frozen=True, kw_only=True)
class Activity:
    """Each list has an entry for every tensor, the input first.

    ``density`` is the share of codes that are not zero, or of neurons that fire in a step.
    ``flips`` is the share of bits that differ from one inference to the next.
    """

    density: list[float]
    flips: list[float]
    steps: float = 1.0


@dataclass
class Workload:
    """``switching`` counts bits at work, by kind, and ``block_reads`` enabled block RAM ports."""

    latency: float = 0
    interval: float = 0
    switching: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    block_reads: float = 0

    def access(self, inventory: Inventory, name: str, times: float) -> None:
        memory = inventory.memories[name]
        self.block_reads += times * memory.blocks
        self.switching["memory_lut"] += times * memory.luts
