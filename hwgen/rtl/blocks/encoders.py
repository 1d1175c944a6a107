"""Spike encoders."""

from collections.abc import Callable

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from hwgen.network import CurrentEncoder, Encoder, Format, IntervalEncoder, Layer, SampledEncoder
from hwgen.rtl.axis.beats import code_shape
from hwgen.rtl.datapath import shape_of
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
        return _hold(m, (self.i.payload.code >> self.i.payload.copy)[0], taking)

    @SPIKES(SampledEncoder)
    def _sample(self, m: Module, encoder: SampledEncoder, seen: Value, taking: Value) -> Value:
        held, samples = _hold(m, seen, taking), encoder.table.tolist()
        m.submodules.samples = table = memory.Memory(
            shape=shape_of(min(samples), max(samples)), depth=len(samples), init=samples
        )
        port = table.read_port()
        origin, address = Signal(len(port.addr)), Signal(len(port.addr))
        m.d.comb += [port.addr.eq(address), port.en.eq(taking)]
        with m.If(self.restart):
            m.d.sync += [origin.eq(0), address.eq(0)]
        with m.Elif(taking & self.i.payload.last):
            following = origin + encoder.step_stride
            m.d.sync += [origin.eq(following), address.eq(following)]
        with m.Elif(taking):
            m.d.sync += address.eq(address + encoder.input_stride)
        return held > port.data

    @SPIKES(IntervalEncoder)
    def _train(self, m: Module, encoder: IntervalEncoder, seen: Value, taking: Value) -> Value:
        levels, steps = encoder.trains.shape
        level, step = Signal(range(max(levels, 2))), Signal(range(max(steps, 2)))
        scaled = seen.shift_right(encoder.shift)
        m.d.comb += level.eq(Mux(scaled < 0, 0, Mux(scaled >= levels, levels - 1, scaled)))
        padding = [0] * ((1 << len(level)) - levels)
        spikes = [int(x) for column in encoder.trains.T.tolist() for x in column + padding]
        m.submodules.trains = table = memory.Memory(shape=1, depth=len(spikes), init=spikes)
        port = table.read_port()
        m.d.comb += [port.addr.eq(Cat(level, step)), port.en.eq(taking)]
        with m.If(self.restart):
            m.d.sync += step.eq(0)
        with m.Elif(taking & self.i.payload.last):
            m.d.sync += step.eq(step + 1)
        return port.data


def encoder_bits(encoder: Layer) -> int:
    """The size of its table."""
    if isinstance(encoder, SampledEncoder):
        table = encoder.table
        return len(table) * int(shape_of(int(table.min()), int(table.max())).width)
    return encoder.trains.size if isinstance(encoder, IntervalEncoder) else 0


def _hold(m: Module, value: Value, enable: Value) -> Value:
    held = Signal(value.shape(), reset_less=True)
    with m.If(enable):
        m.d.sync += held.eq(value)
    return held
