"""The folded engine's gateware."""

from collections.abc import Sequence

from amaranth import Mux, Value
from amaranth.lib import fifo, memory, stream, wiring

from hwgen.network import Stream
from hwgen.rtl.axis.beats import code_shape
from hwgen.rtl.axis.core import Core
from hwgen.rtl.axis.loader import Loader
from hwgen.rtl.axis.sender import Sender
from hwgen.rtl.datapath import shape_of
from hwgen.rtl.engines.folded.array import PeArray
from hwgen.rtl.engines.folded.control import Control
from hwgen.rtl.engines.folded.fetch import Fetch
from hwgen.rtl.engines.folded.pacing import Lockstep, Overlap, overlap_pays
from hwgen.rtl.engines.folded.product import ProductUnit
from hwgen.rtl.engines.folded.program import Program
from hwgen.rtl.engines.folded.requantiser import Requantiser
from hwgen.rtl.engines.folded.update import update_layout
from hwgen.rtl.engines.folded.words import Words, bias_words, weight_words
from hwgen.rtl.engines.walk.buffers import receive
from hwgen.rtl.memories import add_ram
from hwgen.rtl.options import EngineOptions

# Cycles of a pass in which its descriptor is read and the pipeline up to the PEs fills.
FILL_CYCLES = 8
_SEND_CYCLES = 2


class FoldedCore(Core):
    """Stores a packet at a value a cycle, runs the passes, and sends the result at the same rate.

    ``i`` stalls from a packet's end until its result has left. Zero inputs take less time, so the
    latency depends on the data; ``max_latency`` bounds it. A program that can be reloaded has a
    ``loader``, whose stream and status the caller connects.

    While ``probe_valid`` is high at a clock edge, element ``probe_index`` of layer ``probe_layer``
    is the low bits of ``probe_value``. ``probe_busy`` counts the PEs that take a term of a non-zero
    input in this cycle.
    """

    def __init__(
        self, program: Program, input: Stream, output: Stream, options: EngineOptions
    ) -> None:
        super().__init__(program.network, input, output)
        m, network, family, preloaded = self._m, program.network, options.family, options.preloaded
        self._program, self.pes, self.weight_bits = program, program.pes, program.stored_bits
        m.submodules.control = control = Control(program)
        overlaps = overlap_pays(program, FILL_CYCLES, options)
        pacing = (Overlap if overlaps else Lockstep)(m, control)
        descriptor, start = pacing.storing, pacing.store_start
        weights = weight_words(program, options)
        biases = bias_words(program) if program.reload else None
        self.loader = self._load((weights, biases), pacing.running, preloaded) if biases else None

        activations = add_ram(m, "activations", program.activation, program.activation_words)
        results = add_ram(m, "results", code_shape(output.format), output.size)
        m.submodules.fetch = fetch = Fetch(
            program, control.descriptor, activations.read_port(), overlaps=overlaps
        )
        # Lets the fetch run ahead over zeros while the PEs take a weight's further terms.
        m.submodules.queue = queue = fifo.SyncFIFO(
            width=fetch.o.payload.shape().size, depth=family.memories.queue_words
        )
        m.submodules.array = array = PeArray(
            program,
            pacing.computing,
            weights,
            family=family,
            storing=descriptor if overlaps else None,
        )
        m.submodules.narrow = narrow = Requantiser(
            program, descriptor, delays=family.delays, clock_mhz=options.clock_mhz, biases=biases
        )
        m.submodules.sender = sender = Sender(network, output, results.read_port())
        wiring.connect(m, fetch.o, queue.w_stream)
        self._compute(queue.r_stream, array, narrow.i, pacing)
        wiring.connect(m, sender.o, wiring.flipped(self.o))

        codes = narrow.o
        at = program.store_loops.build(m, descriptor, start=start, advance=codes.valid)
        self._store(activations.write_port(), codes, at.tracks["target"], descriptor["is_result"])
        port = results.write_port()
        m.d.comb += [
            port.addr.eq(at.tracks["target"]),
            port.data.eq(codes.payload),
            port.en.eq(codes.valid & descriptor["is_result"]),
            control.begin.eq(self.i.ready & self.i.valid & self.i.payload.last),
            fetch.start.eq(control.start),
            fetch.behind.eq(pacing.behind),
            fetch.frontier.eq(at.tracks["target"]),
            narrow.start.eq(start),
            sender.start.eq(pacing.done),
        ]
        fetched, computed = (
            taps.valid & taps.ready & payload.final if overlaps else 0
            for taps, payload in ((fetch.o, fetch.o.payload), (queue.r_stream, array.i.payload))
        )
        pacing.follow(fetched=fetched, computed=computed, stored=codes.valid & at.ends[0])

        overhead = FILL_CYCLES + array.look_up_cycles + narrow.latency
        self.max_latency = program.cycles(overhead) + _SEND_CYCLES
        offset = at.tracks["target"] - descriptor["layer_address"]
        self.probes = {
            "probe_valid": codes.valid & ~descriptor["inner"],
            "probe_layer": descriptor["layer"],
            "probe_index": offset[: len(at.tracks["target"])],
            "probe_value": codes.payload,
            "probe_busy": array.busy,
        }

    def _load(self, memories: Sequence[Words], running: Value, preloaded: bool) -> Loader:
        m = self._m
        m.submodules.loader = loader = Loader(update_layout(self._program), preloaded=preloaded)
        m.d.comb += loader.in_use.eq(running)
        for words, write in zip(memories, loader.write, strict=True):
            m.d.comb += [
                words.write.eq(write),
                words.write_address.eq(loader.address),
                words.write_data.eq(loader.word[-len(words.write_data) :]),
            ]
        return loader

    def _compute(
        self,
        taps: stream.Interface,
        array: PeArray,
        sums: stream.Interface,
        pacing: Lockstep,
    ) -> None:
        """A pass's taps go to the PEs, or else to the product unit."""
        m, program, descriptor = self._m, self._program, pacing.computing
        product, offered = descriptor["product"], taps.valid & pacing.may_compute
        m.d.comb += [
            array.i.payload.eq(taps.payload),
            array.i.valid.eq(offered & ~product),
            array.may_close.eq(pacing.may_close),
            taps.ready.eq(array.i.ready),
            sums.payload.eq(array.o.payload),
            sums.valid.eq(array.o.valid),
        ]
        if program.product_bounds is None:
            return
        m.submodules.product = unit = ProductUnit(
            value=program.activation, product=shape_of(*program.product_bounds)
        )
        m.d.comb += [
            unit.top_bit.eq(descriptor["last_term"]),
            unit.signed.eq(descriptor["factor_signed"]),
            unit.i.payload.value.eq(array.i.payload.value),
            unit.i.payload.last.eq(array.i.payload.last),
            unit.i.valid.eq(offered & product & pacing.may_close),
        ]
        with m.If(product):
            m.d.comb += taps.ready.eq(unit.i.ready & unit.i.valid)
        with m.If(pacing.storing["product"]):
            m.d.comb += [sums.payload.eq(unit.o.payload), sums.valid.eq(unit.o.valid)]

    def _store(
        self, port: memory.WritePort, codes: stream.Interface, target: Value, is_result: Value
    ) -> None:
        """The packet and the hidden layers' outputs share the RAM's write port."""
        m, first = self._m, self._program.addresses[0]
        allowed = self.loader.valid if self.loader else 1
        address, arriving = receive(
            m, self.i, self.o, first=first, address_bits=len(port.addr), allowed=allowed
        )
        m.d.comb += [
            port.addr.eq(Mux(self.i.ready, address, target)),
            port.data.eq(Mux(self.i.ready, self.i.payload.codes[0], codes.payload)),
            port.en.eq(arriving | (codes.valid & ~is_result)),
        ]
