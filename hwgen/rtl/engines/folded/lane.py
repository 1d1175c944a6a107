"""A PE as the array uses it, in the form that takes the fewest LUTs on the target."""

from amaranth import Cat, Module, Mux, Shape, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hwgen.rtl.datapath import bit_range, fit
from hwgen.rtl.engines.folded.codes import Codes, ShiftCodes


class Lane(wiring.Component):
    """Accumulates ``value`` times the weight that ``code`` stands for, one term a cycle.

    A term shows in ``total`` two cycles after ``take``. With a zero code every register holds
    still. ``clear`` empties ``total``, and must not come in the cycle after a ``take``.

    A lane that ``subtracts`` does so in its accumulator, which is free in the 7-series' LUTs. Any
    other shifts ``negated``, which is minus ``value``: one subtraction then serves all lanes.
    """

    def __init__(
        self, *, value: Shape, codes: Codes, total: Shape, subtracts: bool = False
    ) -> None:
        self._codes, self._subtracts = codes, subtracts and isinstance(codes, ShiftCodes)
        super().__init__(
            {
                "value": In(value),
                "negated": In(Shape(value.width + 1, signed=True)),
                "code": In(codes.bits),
                "take": In(1),
                "clear": In(1),
                "total": Out(total),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        product, total = self._product(m), self.total
        term = Signal(Shape(min(len(product), len(total)), product.shape().signed), reset_less=True)
        size = self.code[:-1] if isinstance(self._codes, ShiftCodes) else self.code
        working, pending, adding = self.take & size.any(), Signal(), Signal(reset_less=True)
        m.d.sync += pending.eq(working)
        with m.If(working):
            m.d.sync += [term.eq(product), adding.eq(~self.code[-1])]
        updated = total + term
        if self._subtracts:
            # To add is to subtract the inverted bits and a borrow. Yosys never swaps a
            # subtraction's operands, so the inversion stays in the LUT of each sum bit.
            inverted = bit_range(term, 0, len(total)) ^ adding.replicate(len(total))
            updated = (Cat(0, total) - Cat(adding, inverted))[1:]
        with m.If(self.clear):
            m.d.sync += total.eq(0)
        with m.Elif(pending):
            m.d.sync += total.eq(updated)
        return m

    def _product(self, m: Module) -> Value:
        if not isinstance(self._codes, ShiftCodes):
            return self.value * self.code.as_signed()
        value = self.value if self._subtracts else Mux(self.code[-1], self.negated, self.value)
        signed, reach = value.shape().signed, self._codes.max_exponent
        # The code is the exponent plus one. Each stage has four ways, as a six-input LUT does.
        shape = Shape(len(value) + reach + 1, signed)
        for place in range(0, self._codes.bits - 1, 2):
            amount = self.code[:-1][place : place + 2]
            shifts = [way << place for way in range(1 << len(amount)) if way << place <= reach + 1]
            stage = Signal(Shape(min(len(value) + shifts[-1], shape.width), signed), name="shifted")
            ways = [fit(value.shift_left(shift), stage.shape()) for shift in shifts]
            m.d.comb += stage.eq(_choose(amount, ways))
            value = stage
        bits = bit_range(value, 1, shape.width)
        return bits.as_signed() if signed else bits


def _choose(index: Value, ways: list[Value]) -> Value:
    """An index beyond the ways gives any of them."""
    if len(ways) == 1:
        return ways[0]
    half = 1 << (len(ways) - 1).bit_length() - 1
    top = index[half.bit_length() - 1]
    return Mux(top, _choose(index, ways[half:]), _choose(index, ways[:half]))
