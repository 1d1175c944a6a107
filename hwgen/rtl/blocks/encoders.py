"""Spike encoders."""

from collections.abc import Callable

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from hwgen.network import CurrentEncoder, Encoder, Format, IntervalEncoder, Layer, SampledEncoder
from hwgen.rtl.axis.beats import code_shape
from hwgen.rtl.datapath import shape_of
from hwgen.rtl.memories import hold, read_rom
from hwgen.rules import Rules

SPIKES: Rules[Callable[..., Value]] = Rules("the spike encoders' gateware", over=Encoder)


class SpikeEncoder(wiring.Component):
    """Takes a code every cycle, and gives its spike a cycle later. ``i`` stalls with ``o``.

    ``copy`` says which of a code's spikes is meant, and ``last`` ends a time step. ``restart``
    goes back to the first step, so that a result depends on its packet alone.
    """

    def __init__(self, encoder: Encoder, input: Format) -> None:
        self._encoder = encoder
        request = {"code": code_shape(input), "copy": range(max(encoder.copies, 2)), "last": 1}
        super().__init__(
            {
                "restart": In(1),
                "i": In(stream.Signature(data.StructLayout(request))),
                "o": Out(stream.Signature(1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        encoder, request, taking = self._encoder, self.i.payload, Signal()
        m.d.comb += [
            self.i.ready.eq(self.o.ready | ~self.o.valid),
            taking.eq(self.i.valid & self.i.ready),
        ]
        with m.If(self.i.ready):
            m.d.sync += self.o.valid.eq(self.i.valid)
        seen = request.code
        if encoder.copies == 2:
            seen = Mux(request.copy, -request.code, request.code)
        m.d.comb += self.o.payload.eq(SPIKES[encoder](self, m, encoder, seen, taking))
        return m

    @SPIKES(CurrentEncoder)
    def _bit(self, m: Module, _: CurrentEncoder, __: Value, taking: Value) -> Value:
        return hold(m, (self.i.payload.code >> self.i.payload.copy)[0], taking, "held")

    @SPIKES(SampledEncoder)
    def _sample(self, m: Module, encoder: SampledEncoder, seen: Value, taking: Value) -> Value:
        held, samples = hold(m, seen, taking, "held"), encoder.table.tolist()
        origin, address = Signal(range(len(samples))), Signal(range(len(samples)))
        shape = shape_of(min(samples), max(samples))
        sample = read_rom(m, "samples", shape, samples, address, taking)
        with m.If(self.restart):
            m.d.sync += [origin.eq(0), address.eq(0)]
        with m.Elif(taking & self.i.payload.last):
            following = origin + encoder.step_stride
            m.d.sync += [origin.eq(following), address.eq(following)]
        with m.Elif(taking):
            m.d.sync += address.eq(address + encoder.input_stride)
        return held > sample

    @SPIKES(IntervalEncoder)
    def _train(self, m: Module, encoder: IntervalEncoder, seen: Value, taking: Value) -> Value:
        levels, steps = encoder.trains.shape
        level, step = Signal(range(max(levels, 2))), Signal(range(max(steps, 2)))
        scaled = seen.shift_right(encoder.shift)
        m.d.comb += level.eq(Mux(scaled < 0, 0, Mux(scaled >= levels, levels - 1, scaled)))
        padding = [0] * ((1 << len(level)) - levels)
        spikes = [int(x) for column in encoder.trains.T.tolist() for x in column + padding]
        spike = read_rom(m, "trains", 1, spikes, Cat(level, step), taking)
        with m.If(self.restart):
            m.d.sync += step.eq(0)
        with m.Elif(taking & self.i.payload.last):
            m.d.sync += step.eq(step + 1)
        return spike


def encoder_bits(encoder: Layer) -> int:
    """The size of its table."""
    if isinstance(encoder, SampledEncoder):
        table = encoder.table
        return len(table) * int(shape_of(int(table.min()), int(table.max())).width)
    return encoder.trains.size if isinstance(encoder, IntervalEncoder) else 0
