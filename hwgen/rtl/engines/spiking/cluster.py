"""A few PEs with their own memories."""

from collections.abc import Mapping

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from hwgen.arrays import Ints
from hwgen.rtl.engines.spiking.events import event_layout
from hwgen.rtl.engines.spiking.pe import SpikingPe
from hwgen.rtl.engines.spiking.program import CLUSTER_PES, SpikingProgram, array_shape
from hwgen.rtl.memories import add_ram, pack_rows, read_rom

# From the event that closes a block of neurons to their spikes.
LATENCY = 3


class Cluster(wiring.Component):
    """Serves its share of each block's channels, an event a cycle. It never stalls.

    Its router drops the events of a layer too narrow to reach it, so that its memories and PEs
    rest. ``recall`` and ``bias`` go with an opening event. ``keep`` goes with ``spikes``, which
    follow a closing one by ``LATENCY`` cycles.
    """

    def __init__(
        self, program: SpikingProgram, descriptor: Mapping[str, Value], index: int, wide_luts: bool
    ) -> None:
        self._wide_luts = wide_luts
        self._program, self._descriptor, self._index = program, descriptor, index
        self._lanes = range(program.pes)[index * CLUSTER_PES :][:CLUSTER_PES]
        super().__init__(
            {
                "event": In(event_layout(program.reader.weight_bits)),
                "first_step": In(1),
                "recall": In(program.open_loops.tracks["recall"]),
                "bias": In(program.open_loops.tracks["bias"]),
                "keep": In(program.store_loops.tracks["keep"]),
                "spikes": Out(len(self._lanes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        program, descriptor = self._program, self._descriptor
        reached = descriptor["clusters"] > self._index
        opens, adds = self.event.open & reached, self.event.add & reached
        # In the first step a membrane comes from the descriptor, so the RAM needs no clearing.
        fresh = self.first_step & descriptor["opens"]
        weights = self._rom(m, "weights", program.weights, self.event.weight, adds)
        biases = self._rom(m, "biases", program.biases, self.bias, opens)
        row = data.ArrayLayout(program.membrane, len(self._lanes))
        membranes = add_ram(m, "membranes", row.size, program.membrane_words)
        read, write = membranes.read_port(), membranes.write_port()

        opening, adding, closing = Signal(), Signal(), Signal(LATENCY)
        m.d.sync += [opening.eq(opens), adding.eq(adds)]
        m.d.sync += closing.eq(closing << 1 | (self.event.close & reached))
        m.d.comb += [
            read.addr.eq(self.recall),
            read.en.eq(opens & ~fresh),
            write.addr.eq(self.keep),
            write.en.eq(closing[-1]),
        ]
        for lane in range(len(self._lanes)):
            m.submodules[f"pe_{lane}"] = pe = SpikingPe(
                weight=weights[lane].shape(),
                bias=biases[lane].shape(),
                membrane=program.membrane,
                total=program.total,
                wide_luts=self._wide_luts,
                **{name: descriptor[name] for name in ("low", "high", "to_zero")},
            )
            m.d.comb += [
                pe.open.eq(opening),
                pe.add.eq(adding),
                pe.close.eq(closing[1]),
                pe.fires.eq(descriptor["fires"]),
                pe.threshold.eq(descriptor["threshold"]),
                pe.weight.eq(weights[lane]),
                pe.bias.eq(biases[lane]),
                pe.membrane.eq(Mux(fresh, descriptor["initial"], row(read.data)[lane])),
                row(write.data)[lane].eq(pe.potential),
                self.spikes[lane].eq(pe.spike & closing[-1]),
            ]
        return m

    def _rom(self, m: Module, name: str, rows: Ints, address: Value, enable: Value) -> data.View:
        shape = array_shape(rows)
        row = data.ArrayLayout(shape, len(self._lanes))
        words = pack_rows(rows[:, list(self._lanes)], shape.width)
        words += [0] * (2 - len(words))  # so that its address has a bit
        return row(read_rom(m, name, row.size, words, address, enable))
