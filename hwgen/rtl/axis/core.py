"""What the AXI4-Stream ports expect of an engine's gateware."""

from amaranth import Module, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from hwgen.network import Network, Stream
from hwgen.rtl.axis.beats import beat_layout, class_bits, result_layout
from hwgen.rtl.axis.loader import Loader


class Core(wiring.Component):
    """Takes packets on ``i``, and gives their results on ``o``.

    A core adds its logic to ``_m`` as it is constructed, because the ports need its latency and
    its probes before anything is elaborated. ``Hardware`` and ``Generated`` explain the attributes.
    """

    max_latency: int
    weight_bits: int
    probes: dict[str, Value]
    adders: int | None = None
    pes: int | None = None
    loader: Loader | None = None
    may_use_primitives = False

    def __init__(self, network: Network, input: Stream, output: Stream) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(beat_layout(input))),
                "o": Out(stream.Signature(result_layout(output, class_bits(network)))),
            }
        )
        self.input, self.output, self._m = input, output, Module()

    def elaborate(self, platform: object) -> Module:
        return self._m
