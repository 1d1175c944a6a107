"""Integrate and fire: the rule itself, and one neuron that follows it."""

from amaranth import Const, Module, Mux, Shape, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from hwgen.network import Format
from hwgen.rtl.datapath import bit_range, shape_of


def clamp(total: Value, low: Value, high: Value) -> Value:
    """``high`` is one below a power of two, and ``low`` 0 or ``~high``: bits tell an overflow."""
    negative, width = total[-1], len(total)
    beyond = ((total ^ negative.replicate(width)) & ~bit_range(high, 0, width))[:width].any()
    return Mux(beyond | (negative & (low == 0)), Mux(negative, low, high), total)


def fire(potential: Value, threshold: Value, to_zero: Value) -> tuple[Value, Value]:
    """The spike, and the potential after it. One subtraction both compares and resets."""
    rest = potential - threshold
    spike = ~rest[-1] & rest.any()
    return spike, Mux(spike, Mux(to_zero, 0, rest), potential)


class IntegrateAndFire(wiring.Component):
    """One neuron: a current in, a spike or none out.

    Takes a current every cycle, and answers in the same cycle. While ``o`` stalls, ``i`` stalls.
    """

    def __init__(
        self, *, current: Shape, membrane: Format, threshold: int, leak: int, to_zero: bool
    ) -> None:
        if not 0 < threshold < membrane.high:
            raise ValueError(f"Threshold must be from 1 to {membrane.high - 1}, not {threshold}")
        self._membrane, self._threshold = membrane, threshold
        self._leak, self._to_zero = leak, to_zero
        super().__init__({"i": In(stream.Signature(current)), "o": Out(stream.Signature(1))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        low, high = self._membrane.low, self._membrane.high
        potential, settled = Signal(shape_of(low, high)), Signal(shape_of(low, high))
        exact = potential + self.i.payload - self._leak
        total = Signal(signed(len(exact)))
        spike, after = fire(settled, Const(self._threshold), Const(self._to_zero))
        m.d.comb += [
            total.eq(exact),
            settled.eq(clamp(total, Const(low), Const(high))),
            self.o.payload.eq(spike),
            self.o.valid.eq(self.i.valid),
            self.i.ready.eq(self.o.ready),
        ]
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += potential.eq(after)
        return m
