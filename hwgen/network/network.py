"""The integer network: the one contract between quantiser, golden model and engines."""

from dataclasses import dataclass

from hwgen.network.formats import Format, Port
from hwgen.network.layers import Layer
from hwgen.network.spiking import check_spiking
from hwgen.network.validation import check_layers, check_order

MAX_LABEL_BITS = 32


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """Layers in evaluation order. The last one's output is the network's.

    Each ``decision_size`` output codes in a row give one decision on ``m_axis_tuser``. None means
    all of them, and 0 that nothing is decided. A decision is the index of its largest code, the
    lowest on a tie. With ``threshold`` it has a bit for each code instead, the first in the low
    bit, which is 1 from that code up.

    ``softmax`` asks the host to apply one over the last axis. With ``steps`` the network spikes,
    and its outputs are spike counts.
    """

    input: Port
    output: Port
    layers: tuple[Layer, ...]
    threshold: int | None = None
    softmax: bool = False
    steps: int | None = None
    decision_size: int | None = None

    def __post_init__(self) -> None:
        if not self.layers:
            raise ValueError("A network needs a layer")
        sizes, formats = self.sizes, self.formats
        check_order(self.layers, given=1)
        if self.steps is None:
            check_layers(self.layers, sizes, formats)
        else:
            check_spiking(self.layers, self.input.size, self.steps)
        if (self.output.size, self.output.format) != (sizes[-1], formats[-1]):
            raise ValueError("The output port must match the last layer")
        size, each = self.output.size, self.decision_size
        if each is not None and (self.steps is not None or each < 0 or size % (each or 1)):
            raise ValueError(f"These {size} outputs can't be decided {each} at a time")
        if self.threshold is not None and each is None and size != 1:
            raise ValueError(f"A threshold needs one output, not {size}")
        if self.threshold is not None and not 1 <= self.codes_a_decision <= MAX_LABEL_BITS:
            raise ValueError(f"A decision has 1 to {MAX_LABEL_BITS} labels, not {each}")

    @property
    def sizes(self) -> tuple[int, ...]:
        return (self.input.size, *(layer.size for layer in self.layers))

    @property
    def formats(self) -> tuple[Format, ...]:
        return (self.input.format, *(layer.format for layer in self.layers))

    @property
    def codes_a_decision(self) -> int:
        return self.output.size if self.decision_size is None else self.decision_size

    @property
    def decisions(self) -> int:
        """The values that ``m_axis_tuser`` takes in a packet. Without a decision, one zero."""
        return self.output.size // self.codes_a_decision if self.codes_a_decision else 1

    @property
    def classes(self) -> int:
        """The different values that a decision can have."""
        each = self.codes_a_decision
        return max(each, 1) if self.threshold is None else 1 << each
