"""The folded engine: a few PEs walk all layers, led by a table of descriptors."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import fifo, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from hwgen.network import Stream
from hwgen.rtl.delays import Delays
from hwgen.rtl.folded.array import PeArray
from hwgen.rtl.folded.fetch import Fetch
from hwgen.rtl.folded.narrow import Narrow
from hwgen.rtl.folded.program import Program
from hwgen.rtl.link.beats import beat_layout, class_bits, code_shape, result_layout
from hwgen.rtl.link.sender import Sender
from hwgen.rtl.walk.receiver import receive

# Cycles of a pass in which its descriptor is read and the pipeline up to the PEs fills.
FILL_CYCLES = 8
_SEND_CYCLES = 2


class FoldedEngine(wiring.Component):
    """Stores a packet at a value a cycle, runs the passes, and sends the result at the same rate.

    ``i`` stalls from a packet's end until its result has left. Zero inputs take less time, so the
    latency depends on the data; ``max_latency`` bounds it.
    """

    def __init__(
        self,
        program: Program,
        input: Stream,
        output: Stream,
        *,
        delays: Delays,
        clock_mhz: float,
        queue_depth: int,
    ) -> None:
        network = program.network
        super().__init__(
            {
                "i": In(stream.Signature(beat_layout(input))),
                "o": Out(stream.Signature(result_layout(output, class_bits(network)))),
            }
        )
        # Built here, not in elaborate(), because the latency is known only afterwards.
        self._m = m = Module()
        self._program = program
        self._step = Signal(range(max(len(program.steps), 2)), name="step")
        self._decoding, self._start = Signal(name="decoding"), Signal(name="start")
        descriptor = program.descriptors.read(m, "descriptors", self._step, self._decoding)

        m.submodules.activations = activations = memory.Memory(
            shape=program.activation, depth=max(program.activation_words, 2), init=[]
        )
        m.submodules.results = results = memory.Memory(
            shape=code_shape(output.format), depth=max(output.size, 2), init=[]
        )
        m.submodules.fetch = fetch = Fetch(program, descriptor, activations.read_port())
        # Lets the fetch run ahead over zeros while the PEs take a weight's further terms.
        m.submodules.queue = queue = fifo.SyncFIFO(
            width=fetch.o.payload.shape().size, depth=queue_depth
        )
        m.submodules.array = array = PeArray(program, descriptor)
        m.submodules.narrow = narrow = Narrow(
            program, descriptor, delays=delays, clock_mhz=clock_mhz
        )
        m.submodules.sender = sender = Sender(network, output, results.read_port())
        wiring.connect(m, fetch.o, queue.w_stream)
        wiring.connect(m, queue.r_stream, array.i)
        wiring.connect(m, array.o, narrow.i)
        wiring.connect(m, sender.o, wiring.flipped(self.o))
        m.d.comb += [fetch.start.eq(self._start), narrow.start.eq(self._start)]

        codes = narrow.o
        at = program.store_loops.build(m, descriptor, start=self._start, advance=codes.valid)
        self._store(activations.write_port(), codes, at.tracks["target"], descriptor["is_result"])
        port = results.write_port()
        m.d.comb += [
            port.addr.eq(at.tracks["target"]),
            port.data.eq(codes.payload),
            port.en.eq(codes.valid & descriptor["is_result"]),
        ]
        self._control(pass_done=codes.valid & at.ends[0], send=sender.start)

        self.max_latency = program.cycles(FILL_CYCLES + narrow.latency) + _SEND_CYCLES
        offset = at.tracks["target"] - descriptor["layer_address"]
        self.probes: dict[str, Value] = {
            "probe_valid": codes.valid,
            "probe_layer": descriptor["layer"],
            "probe_index": offset[: len(at.tracks["target"])],
            "probe_value": codes.payload,
            "probe_busy": array.busy,
        }

    def _store(
        self, port: memory.WritePort, codes: stream.Interface, target: Value, is_result: Value
    ) -> None:
        """The packet and the hidden layers' outputs share the RAM's write port."""
        m, first = self._m, self._program.addresses[0]
        address, arriving = receive(m, self.i, self.o, first=first, address_bits=len(port.addr))
        m.d.comb += [
            port.addr.eq(Mux(self.i.ready, address, target)),
            port.data.eq(Mux(self.i.ready, self.i.payload.codes[0], codes.payload)),
            port.en.eq(arriving | (codes.valid & ~is_result)),
        ]

    def _control(self, *, pass_done: Value, send: Value) -> None:
        """A pass starts once the one before has stored all, so no read overtakes a write."""
        m = self._m
        m.d.sync += [self._decoding.eq(0), self._start.eq(self._decoding), send.eq(0)]
        with m.If(self.i.ready & self.i.valid & self.i.payload.last):
            m.d.sync += self._decoding.eq(1)
        with m.If(pass_done):
            with m.If(self._step == len(self._program.steps) - 1):
                m.d.sync += [self._step.eq(0), send.eq(1)]
            with m.Else():
                m.d.sync += [self._step.eq(self._step + 1), self._decoding.eq(1)]

    def elaborate(self, platform: object) -> Module:
        return self._m
