"""The parallel engine's gateware."""

from functools import partial

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, wiring

from hwgen.network import Linear, Network, Stream
from hwgen.rtl.adders.mapped.matrix import MappedMatrix
from hwgen.rtl.adders.matrix import ConstantMatrix
from hwgen.rtl.axis.beats import class_bits, code_shape
from hwgen.rtl.axis.core import Core
from hwgen.rtl.axis.serializer import Serializer
from hwgen.rtl.blocks.argmax import decide_all
from hwgen.rtl.datapath import Datapath, Wire, bit_range, shape_of
from hwgen.rtl.engines.folded.codes import ShiftCodes
from hwgen.rtl.engines.parallel.layers import MakeMatrix, build_layer
from hwgen.rtl.options import EngineOptions


class ParallelCore(Core):
    """A whole network as one pipeline.

    Takes a beat every cycle. A packet's first result beat follows its last input beat by
    ``stages + 1`` cycles. Once a second result queues behind a stalled ``o``, every stage and ``i``
    stall. A stage's registers load only with valid data, so an idle pipeline doesn't switch.

    ``probe_<i>`` packs the output codes of layer ``i``, each as wide as its format, the first in
    the low bits. Once a result has left, it stands until the next packet comes.
    """

    def __init__(
        self,
        network: Network,
        input: Stream,
        output: Stream,
        options: EngineOptions,
        *,
        primitives: bool,
    ) -> None:
        super().__init__(network, input, output)
        m, delays = self._m, options.family.delays
        mapped: MakeMatrix = partial(MappedMatrix, target=options.target, primitives=primitives)
        make_matrix = ConstantMatrix if options.portable else mapped
        self.weight_bits, self.may_use_primitives = _constant_bits(network), not options.portable
        self._advance = Signal(name="advance")
        self._gathered = Signal(name="valid_0")
        self._loads: dict[int, Signal] = {}
        path = Datapath(m, delays=delays, clock_mhz=options.clock_mhz, enable=self._load)

        tensors = [[Wire.of(code) for code in self._gather()]]
        self.probes = {}
        for index, layer in enumerate(network.layers):
            m.submodules[f"layer_{index}"] = path.m = Module()
            inputs = [tensors[k] for k in layer.inputs]
            tensors.append(build_layer(path, layer, inputs, make_matrix))
            codes = (bit_range(wire.value, 0, layer.format.bits) for wire in tensors[-1])
            self.probes[f"probe_{index}"] = Cat(codes)
        m.submodules.decision = path.m = Module()
        decided = decide_all(path, tensors[-1], network)
        results = path.with_time_for([*tensors[-1], *decided], 2 * delays.lut)
        self.stages = max(int(output.beats > 1), *(wire.stage for wire in results))
        results = [path.at(wire, self.stages) for wire in results]
        scores, decided = results[: output.size], results[output.size :]
        self.adders = path.adders
        self.max_latency = input.beats + self.stages + output.beats

        sender = Serializer(output, class_bits(network), network.decisions)
        m.submodules.serializer = sender
        wiring.connect(m, sender.o, wiring.flipped(self.o))
        self._control(sender)
        winners = sender.i.payload.winner
        bits = len(winners) // len(decided)
        m.d.comb += [
            *(sender.i.payload.codes[k].eq(wire.value) for k, wire in enumerate(scores)),
            *(winners.word_select(k, bits).eq(wire.value) for k, wire in enumerate(decided)),
        ]

    def _gather(self) -> list[Value]:
        """Registers for the input tensor, filled beat by beat."""
        m, layout = self._m, self.input
        beat = Signal(range(layout.beats))
        shape = data.ArrayLayout(code_shape(layout.format), layout.lanes)
        beats = [Signal(shape, name=f"input_{k}", reset_less=True) for k in range(layout.beats)]
        m.d.comb += self.i.ready.eq(self._advance)
        with m.If(self._advance):
            m.d.sync += self._gathered.eq(self.i.valid & self.i.payload.last)
        with m.If(self._advance & self.i.valid):
            with m.If(self.i.payload.last):
                m.d.sync += beat.eq(0)
            with m.Else():
                m.d.sync += beat.eq(beat + 1)
            for k, register in enumerate(beats):
                with m.If(beat == k):
                    m.d.sync += register.eq(self.i.payload.codes)
        return [register[lane] for register in beats for lane in range(layout.lanes)][: layout.size]

    def _load(self, stage: int) -> Value:
        return self._loads.setdefault(stage, Signal(name=f"load_{stage + 1}"))

    def _control(self, sender: Serializer) -> None:
        """The last stage holds a result while it is sent. The others wait only if one is behind."""
        m = self._m
        valid = [self._gathered, *(Signal(name=f"valid_{k + 1}") for k in range(self.stages))]
        vacant = sender.i.ready | ~valid[-1]
        m.d.comb += sender.i.valid.eq(valid[-1])
        m.d.comb += self._advance.eq(vacant | ~valid[-2] if self.stages else vacant)
        for stage in range(self.stages):
            moving = vacant if stage == self.stages - 1 else self._advance
            m.d.comb += self._load(stage).eq(moving & valid[stage])
            with m.If(moving):
                m.d.sync += valid[stage + 1].eq(valid[stage])


def _constant_bits(network: Network) -> int:
    """The bits that it takes to write down the weights and biases which the wires embody."""
    total = 0
    for layer in network.layers:
        if isinstance(layer, Linear):
            codes = ShiftCodes.fitting([layer.weights])
            total += layer.weights.size * codes.terms(layer.weights) * codes.bits
            total += layer.channels * shape_of(int(layer.bias.min()), int(layer.bias.max())).width
    return total
