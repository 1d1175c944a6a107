"""Blocks that stand alone. Each is combinational: ``y`` follows its inputs, and nothing stalls."""

from amaranth import Module, Mux, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hwgen.network import Format, Piecewise
from hwgen.rtl.axis.beats import code_shape
from hwgen.rtl.blocks.piecewise import activate
from hwgen.rtl.datapath import Datapath, Wire


class Activation(wiring.Component):
    """``y`` is the curve of ``x``, saturated. No curve and an unsigned ``y`` make a ReLU."""

    def __init__(self, input: Format, curve: Piecewise | None, output: Format) -> None:
        self._curve, self._output = curve, output
        super().__init__({"x": In(code_shape(input)), "y": Out(code_shape(output))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        result = activate(Datapath(m), Wire.of(self.x), self._curve, self._output)
        m.d.comb += self.y.eq(result.value)
        return m


class Shifter(wiring.Component):
    """A synapse with a power-of-two weight: ``y = ±(x << shift)``, exactly."""

    def __init__(self, input: Format, shift_bits: int) -> None:
        if not 1 <= shift_bits <= 5:
            raise ValueError(f"A shift has 1 to 5 bits, not {shift_bits}")
        output = signed(input.bits + (1 << shift_bits))
        super().__init__(
            {
                "x": In(code_shape(input)),
                "shift": In(shift_bits),
                "negate": In(1),
                "y": Out(output),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.y.eq(Mux(self.negate, -self.x, self.x) << self.shift)
        return m


class Multiplier(wiring.Component):
    """The conventional synapse, to compare with: ``y = x * w`` for a signed ``w``."""

    def __init__(self, input: Format, weight_bits: int) -> None:
        if weight_bits < 2:
            raise ValueError(f"A signed weight has at least 2 bits, not {weight_bits}")
        output = signed(input.bits + weight_bits)
        super().__init__(
            {"x": In(code_shape(input)), "w": In(signed(weight_bits)), "y": Out(output)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.y.eq(self.x * self.w)
        return m
