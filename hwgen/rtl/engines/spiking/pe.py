"""One spiking processing element."""

from amaranth import Module, Mux, Shape, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hwgen.rtl.blocks.neuron import clamp, fire


class SpikingPe(wiring.Component):
    """Works on one neuron at a time, and only adds. It never stalls.

    ``open`` loads ``membrane + bias``, and ``add`` adds ``weight``. With neither, it holds still.
    ``close`` comes one cycle after a neuron's last operation, while the next may already open.
    From the following cycle, ``spike`` and ``potential`` show the neuron saturated to ``low`` and
    ``high`` and, with ``fires``, after its threshold. ``wide_luts`` chooses the form that is
    smaller in LUTs of six inputs, and larger in those of four.
    """

    def __init__(
        self,
        *,
        weight: Shape,
        bias: Shape,
        membrane: Shape,
        total: Shape,
        low: Value,
        high: Value,
        to_zero: Value,
        wide_luts: bool = False,
    ) -> None:
        if not total.signed:
            raise ValueError(f"The total must be signed, not {total}")
        self._total, self._limits, self._to_zero = total, (low, high), to_zero
        self._wide_luts = wide_luts
        super().__init__(
            {
                "open": In(1),
                "add": In(1),
                "close": In(1),
                "fires": In(1),
                "weight": In(weight),
                "bias": In(bias),
                "membrane": In(membrane),
                "threshold": In(membrane),
                "spike": Out(1),
                "potential": Out(membrane),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        total = Signal(self._total, reset_less=True)
        with m.If(self.open | self.add):
            base = Mux(self.open, self.membrane, total)
            m.d.sync += total.eq(base + Mux(self.open, self.bias, self.weight))
        spike, potential = (self._clamp_late if self._wide_luts else self._clamp_early)(m, total)
        m.d.comb += [self.spike.eq(spike), self.potential.eq(potential)]
        return m

    def _clamp_early(self, m: Module, total: Value) -> tuple[Value, Value]:
        settled = Signal(self.membrane.shape(), reset_less=True)
        with m.If(self.close):
            m.d.sync += settled.eq(clamp(total, *self._limits))
        spike, after = fire(settled, self.threshold, self._to_zero)
        return spike & self.fires, Mux(self.fires, after, settled)

    def _clamp_late(self, m: Module, total: Value) -> tuple[Value, Value]:
        """Behind the register, the clamp doesn't switch with every addition."""
        closed = Signal.like(total)
        with m.If(self.close):
            m.d.sync += closed.eq(total)
        low, high = self._limits
        spike = self.fires & (closed > self.threshold) & (high > self.threshold)
        rest = clamp(closed, low, high) - Mux(spike, self.threshold, 0)
        return spike, Mux(spike & self._to_zero, 0, rest)
