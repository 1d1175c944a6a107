"""One processing element."""

from amaranth import Cat, Module, Mux, Shape, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hwgen.rtl.datapath import bit_range
from hwgen.rtl.engines.folded.codes import Codes, ShiftCodes


class ProcessingElement(wiring.Component):
    """Accumulates ``value`` times the weight that ``code`` stands for, one term a cycle.

    It never stalls. Without ``take``, or with a zero code, its registers hold still. ``finish``
    comes one cycle after a sum's last term, while the next sum's first may already enter; the sum
    then stands in ``total`` from the following cycle until the next ``finish``.
    """

    def __init__(self, *, value: Shape, codes: Codes, total: Shape) -> None:
        self._codes = codes
        super().__init__(
            {
                "value": In(value),
                "code": In(codes.bits),
                "take": In(1),
                "finish": In(1),
                "total": Out(total),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width = len(self.total)
        product, negative = self._product()
        term = Signal(Shape(min(len(product), width), product.shape().signed), reset_less=True)
        subtract, pending = Signal(reset_less=True), Signal()
        magnitude = self.code[:-1] if isinstance(self._codes, ShiftCodes) else self.code
        working = self.take & magnitude.any()
        m.d.sync += pending.eq(working)
        with m.If(working):
            m.d.sync += [term.eq(product), subtract.eq(negative)]

        accumulator, total = Signal(width), Signal(width, reset_less=True)
        # One adder subtracts too: inverted bits, and a carry in through an extra low bit.
        addend = Mux(
            pending, Cat(subtract, bit_range(term, 0, width) ^ subtract.replicate(width)), 0
        )
        updated = (Cat(1, accumulator) + addend)[1:]
        with m.If(self.finish):
            m.d.sync += [total.eq(updated), accumulator.eq(0)]
        with m.Elif(pending):
            m.d.sync += accumulator.eq(updated)
        m.d.comb += self.total.eq(total)
        return m

    def _product(self) -> tuple[Value, Value | int]:
        if not isinstance(self._codes, ShiftCodes):
            return self.value * self.code.as_signed(), 0
        width = len(self.value) + self._codes.max_exponent
        shifted = bit_range(self.value << self.code[:-1], 1, width + 1)
        return shifted.as_signed() if self.value.shape().signed else shifted, self.code[-1]
