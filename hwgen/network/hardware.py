"""What a generated ``hwgen_top`` looks like from outside. Data only."""

from dataclasses import dataclass
from typing import Literal

from hwgen.network.formats import Format
from hwgen.top_names import TOP as TOP


@dataclass(frozen=True, kw_only=True)
class Stream:
    """One packet of ``size`` codes, ``lanes`` to a beat."""

    size: int
    format: Format
    lanes: int

    def __post_init__(self) -> None:
        if not 1 <= self.lanes <= self.size:
            raise ValueError(f"A beat carries 1 to {self.size} values, not {self.lanes}")

    @property
    def lane_bits(self) -> int:
        return -(-self.format.bits // 8) * 8

    @property
    def data_bits(self) -> int:
        return self.lanes * self.lane_bits

    @property
    def beats(self) -> int:
        return -(-self.size // self.lanes)


@dataclass(frozen=True, kw_only=True)
class Hardware:
    """The ports and bounds of one design.

    Every packet gives one result. Missing beats of a short packet read as code 0, and the extra
    beats of a long one are dropped. A result has ``decisions`` parts of equally many beats, and
    ``m_axis_tuser`` has each part's decision on its last beat, in ``class_bits`` bits. Without
    stalls, a result's last beat leaves at most ``max_latency`` cycles after its packet's first
    entered an idle design.

    ``update_bytes`` is the length of a packet on ``w_axis``, or None without that port. A design
    that is not ``preloaded`` starts without weights, and takes no input before its first update.
    With ``primitives``, the Verilog may instantiate the target's LUTs and carry chains.

    Wires named ``probe_*`` show a bench the inside, and cost no logic. Each engine's core lists
    its own.
    """

    engine: str
    input: Stream
    output: Stream
    class_bits: int
    max_latency: int
    pes: int | None = None
    multipliers: Literal["none", "logic", "dsp"] = "none"
    update_bytes: int | None = None
    preloaded: bool = True
    primitives: bool = False
    decisions: int = 1

    @property
    def beats_a_decision(self) -> int:
        return self.output.beats // self.decisions
