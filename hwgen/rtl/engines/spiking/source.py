"""Plays the stored input through the encoder, once a step, into words of the spike buffer."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from hwgen.network import Encoder
from hwgen.rtl.blocks.encoders import SpikeEncoder
from hwgen.rtl.engines.spiking.program import SpikingProgram


class SpikeSource(wiring.Component):
    """Encodes a spike a cycle from ``start`` on. ``o`` can't stall, and ``last`` ends the step."""

    def __init__(self, program: SpikingProgram, ram: memory.ReadPort) -> None:
        self._program, self._ram = program, ram
        index = range(max(program.buffers[0].words, 2))
        word = data.StructLayout({"spikes": program.pes, "index": index, "last": 1})
        super().__init__(
            {"restart": In(1), "start": In(1), "o": Out(stream.Signature(word, always_ready=True))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        network = self._program.network
        layer = network.layers[0]
        assert isinstance(layer, Encoder)
        m.submodules.encoder = encoder = SpikeEncoder(layer, network.input.format)
        request = encoder.i.payload
        running, index, copy = Signal(), Signal.like(self._ram.addr), Signal.like(request.copy)
        last_copy = copy == layer.copies - 1
        last = last_copy & (index == network.input.size - 1)
        m.d.comb += [
            self._ram.addr.eq(index),
            self._ram.en.eq(running & (copy == 0)),
            request.code.eq(self._ram.data),
            encoder.restart.eq(self.restart),
            encoder.o.ready.eq(1),
        ]
        m.d.sync += [encoder.i.valid.eq(running), running.eq(self.start | (running & ~last))]
        asked_copy, asked_last = Signal.like(copy), Signal()
        m.d.comb += [request.copy.eq(asked_copy), request.last.eq(asked_last)]
        with m.If(running):
            m.d.sync += [asked_copy.eq(copy), asked_last.eq(last)]
            m.d.sync += copy.eq(Mux(last_copy, 0, copy + 1))
            m.d.sync += index.eq(Mux(last, 0, index + last_copy))
        self._pack(m, encoder.o)
        return m

    def _pack(self, m: Module, spikes: stream.Interface) -> None:
        buffer, word = self._program.buffers[0], self.o.payload
        lane, channel = Signal(range(max(buffer.lanes, 2))), Signal(range(max(buffer.channels, 2)))
        filling, index = Signal(buffer.lanes), Signal.like(word.index)
        last_channel = channel == buffer.channels - 1
        full = last_channel | (lane == buffer.lanes - 1)
        m.d.sync += self.o.valid.eq(spikes.valid & full)
        with m.If(spikes.valid):
            m.d.sync += [
                filling.eq(Mux(lane == 0, 0, filling) | spikes.payload << lane),
                lane.eq(Mux(full, 0, lane + 1)),
                channel.eq(Mux(last_channel, 0, channel + 1)),
            ]
        with m.If(self.o.valid):
            m.d.sync += index.eq(Mux(word.last, 0, index + 1))
        m.d.comb += [
            word.spikes.eq(filling),
            word.index.eq(index),
            word.last.eq(index == buffer.words - 1),
        ]
