"""What a generated ``hwgen_top`` looks like from outside. Data only."""

from dataclasses import dataclass
from typing import Literal

from hwgen.network.formats import Format

TOP = "hwgen_top"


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

    Wires of ``hwgen_top`` show a bench the inside, and cost no logic:

    - parallel: ``probe_<i>`` packs the output codes of layer ``i``, each as wide as its format,
      the first in the low bits. Once a result has left, it stands until the next packet comes.
    - folded: while ``probe_valid`` is high at a clock edge, element ``probe_index`` of layer
      ``probe_layer`` is the low bits of ``probe_value``. ``probe_busy`` counts the PEs that take a
      term of a non-zero input in this cycle.
    - spiking: while ``probe_valid`` is high, ``probe_value`` is word ``probe_index`` of the spikes
      of layer ``probe_layer`` at step ``probe_step``. Each position takes whole words of ``pes``
      channels, the first in the low bit. ``probe_busy`` counts the PEs that add a weight.
    """

    engine: Literal["parallel", "folded", "spiking"]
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
