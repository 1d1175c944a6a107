"""The spiking engine's gateware: an encoder, a spike buffer, clusters of PEs, and a counter."""

from amaranth import Cat, Mux, Signal, Value
from amaranth.lib import fifo, stream, wiring

from hwgen import network as contract
from hwgen.network import Stream
from hwgen.rtl.axis.beats import code_shape
from hwgen.rtl.axis.core import Core
from hwgen.rtl.axis.sender import Sender
from hwgen.rtl.blocks.counter import SpikeCounter
from hwgen.rtl.engines.spiking.cluster import LATENCY, Cluster
from hwgen.rtl.engines.spiking.events import EventSource, word_layout
from hwgen.rtl.engines.spiking.passes import Kind
from hwgen.rtl.engines.spiking.pool import PoolUnit
from hwgen.rtl.engines.spiking.program import CLUSTER_PES, SpikingProgram
from hwgen.rtl.engines.spiking.source import SpikeSource
from hwgen.rtl.engines.walk.buffers import receive
from hwgen.rtl.engines.walk.taps import TAP_CHANNEL, TAP_ROW, ReadTap
from hwgen.rtl.memories import add_ram
from hwgen.rtl.options import EngineOptions


class SpikingCore(Core):
    """Stores a packet at a value a cycle, runs time steps until the class stands, sends the counts.

    ``i`` stalls from a packet's end until its result has left. The latency follows the number of
    spikes and of steps; ``max_latency`` bounds it.

    While ``probe_valid`` is high, ``probe_value`` is word ``probe_index`` of the spikes of layer
    ``probe_layer`` at step ``probe_step``. Each position takes whole words of ``pes`` channels, the
    first in the low bit. ``probe_busy`` counts the PEs that add a weight.
    """

    def __init__(
        self, program: SpikingProgram, input: Stream, output: Stream, options: EngineOptions
    ) -> None:
        super().__init__(program.network, input, output)
        m, self._program, self._family = self._m, program, options.family
        self.pes, self.weight_bits = program.pes, program.stored_bits
        self._pass = Signal(range(max(len(program.passes), 2)), name="pass_index")
        self._step = Signal(range(max(program.steps, 2)), name="time_step")
        self._first_step = Signal(name="first_step", init=1)
        self._decoding, self._start = Signal(name="decoding"), Signal(name="start")
        self._descriptor = program.descriptors.read(m, "descriptors", self._pass, self._decoding)
        descriptor = self._descriptor

        source = self._source(input)
        buffer = add_ram(m, "spikes", program.pes, program.spike_words)
        read, moving = buffer.read_port(), Signal()
        tap = program.reader.build(m, descriptor, read, start=self._start, moving=moving)
        word = Signal(word_layout(program.pes, program.reader.weight_bits))
        m.d.comb += [
            word.spikes.eq(Mux(tap.present, read.data, 0)),
            word.weight.eq(tap.weight),
            word.last.eq(tap.last),
        ]

        stored, spikes = Signal(name="stored"), Signal(program.pes, name="fired")
        at = program.store_loops.build(m, descriptor, start=self._start, advance=stored)
        neurons, adding = self._neurons(tap, word, moving, at.tracks["keep"])
        pool = self._pool(tap, word)
        m.d.comb += stored.eq(neurons.valid | pool.valid)
        m.d.comb += spikes.eq(Mux(pool.valid, pool.payload, neurons.payload))
        write, encoded = buffer.write_port(), source.o.payload
        encoded_at = encoded.index + program.buffers[0].address
        m.d.comb += [
            write.addr.eq(Mux(source.o.valid, encoded_at, at.tracks["target"])),
            write.data.eq(Mux(source.o.valid, encoded.spikes, spikes)),
            write.en.eq(source.o.valid | (stored & descriptor["fires"])),
        ]

        counter = self._counter(tap, word)
        m.submodules.sender = sender = Sender(
            program.network, output, counter.counts.read_port(), counter.o.payload.winner
        )
        wiring.connect(m, sender.o, wiring.flipped(self.o))
        self._control(source, stored & at.ends[0], counter.o, sender.start)

        self.max_latency = program.max_cycles
        offset = (at.tracks["target"] - descriptor["layer_address"])[: len(write.addr)]
        lanes = descriptor["clusters"].shift_left((CLUSTER_PES - 1).bit_length())
        self.probes = {
            "probe_valid": write.en,
            "probe_step": self._step,
            "probe_layer": Mux(source.o.valid, 0, descriptor["layer"]),
            "probe_index": Mux(source.o.valid, encoded.index, offset),
            "probe_value": write.data,
            "probe_busy": Mux(adding, Mux(lanes > program.pes, program.pes, lanes), 0),
        }

    def _source(self, input: Stream) -> SpikeSource:
        m = self._m
        inputs = add_ram(m, "inputs", code_shape(input.format), input.size)
        port = inputs.write_port()
        address, arriving = receive(m, self.i, self.o, first=0, address_bits=len(port.addr))
        m.d.comb += [
            port.addr.eq(address),
            port.data.eq(self.i.payload.codes[0]),
            port.en.eq(arriving),
        ]
        m.submodules.source = source = SpikeSource(self._program, inputs.read_port())
        return source

    def _neurons(
        self, tap: ReadTap, word: Value, moving: Value, keep: Value
    ) -> tuple[stream.Interface, Value]:
        """The fired words, and whether the PEs add a weight now."""
        m, program, descriptor = self._m, self._program, self._descriptor
        # Lets the scan run ahead over silent words while the PEs work through a busy one.
        depth = self._family.memories.queue_words
        m.submodules.queue = queue = fifo.SyncFIFO(width=word.shape().size, depth=depth)
        m.submodules.events = events = EventSource(program.pes, program.reader.weight_bits)
        wiring.connect(m, queue.r_stream, events.i)
        wanted = tap.valid & self._runs(Kind.NEURONS) & (word.last | word.spikes.any())
        m.d.comb += [queue.w_data.eq(word), queue.w_en.eq(wanted), moving.eq(queue.w_rdy)]

        event = events.event
        at = program.open_loops.build(m, descriptor, start=self._start, advance=event.open)
        spikes = []
        for index in range(program.clusters):
            cluster = Cluster(program, descriptor, index, wide_luts=self._family.wide_luts)
            m.submodules[f"cluster_{index}"] = cluster
            m.d.comb += [
                cluster.event.eq(event),
                cluster.first_step.eq(self._first_step),
                cluster.recall.eq(at.tracks["recall"]),
                cluster.bias.eq(at.tracks["bias"]),
                cluster.keep.eq(keep),
            ]
            spikes.append(cluster.spikes)
        closing = Signal(LATENCY)
        m.d.sync += closing.eq(closing << 1 | event.close)
        fired = stream.Signature(program.pes).create(path=("neurons",))
        m.d.comb += [fired.valid.eq(closing[-1]), fired.payload.eq(Cat(spikes))]
        return fired, event.add

    def _pool(self, tap: ReadTap, word: Value) -> stream.Interface:
        m = self._m
        if all(work.kind != Kind.POOL for _, work in self._program.passes):
            return stream.Signature(1).create(path=("no_pool",))
        m.submodules.pool = pool = PoolUnit(self._program, self._descriptor)
        m.d.comb += [
            pool.i.payload.eq(word),
            pool.i.valid.eq(tap.valid & self._runs(Kind.POOL)),
            pool.updating.eq(tap.index(TAP_ROW)),
            pool.first_step.eq(self._first_step),
        ]
        return pool.o

    def _counter(self, tap: ReadTap, word: Value) -> SpikeCounter:
        m, layer = self._m, self._program.network.layers[-1]
        assert isinstance(layer, contract.SpikeCounter)
        m.submodules.counter = counter = SpikeCounter(
            outputs=layer.size, steps=self._program.steps, stop_early=layer.stop_early
        )
        m.d.comb += [
            counter.i.payload.eq(word.spikes >> tap.index(TAP_CHANNEL)),
            counter.i.valid.eq(tap.valid & tap.present & self._runs(Kind.COUNT)),
            # The scan may still be passing the unused channels of the last word.
            counter.o.ready.eq(~tap.busy),
        ]
        return counter

    def _runs(self, kind: Kind) -> Value:
        return self._descriptor["kind"] == int(kind)

    def _control(
        self, source: SpikeSource, pass_done: Value, verdict: stream.Interface, send: Value
    ) -> None:
        """A step is the encoder, then each pass. Each starts once the one before has stored all."""
        m = self._m
        m.d.comb += source.restart.eq(self.i.ready)
        m.d.sync += [
            source.start.eq(self.i.valid & self.i.ready & self.i.payload.last),
            self._decoding.eq(pass_done | (source.o.valid & source.o.payload.last)),
            self._start.eq(self._decoding),
            send.eq(0),
        ]
        with m.If(pass_done):
            m.d.sync += self._pass.eq(self._pass + 1)
        with m.If(verdict.valid & verdict.ready):
            done = verdict.payload.done
            m.d.sync += [
                self._pass.eq(0),
                self._step.eq(Mux(done, 0, self._step + 1)),
                self._first_step.eq(done),
                source.start.eq(~done),
                send.eq(done),
            ]
