"""Adders, counters, memories and a divider that several stages use."""

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out


def add_or_subtract(total: Value, term: Value, subtract: Value, bits: int) -> Value:
    """The low ``bits``, in one carry chain. An extra lowest bit supplies the carry in."""
    left, right = ((value | Const(0, bits))[:bits] for value in (total, term))
    return (Cat(1, left) + Cat(subtract, right ^ subtract.replicate(bits)))[1 : bits + 1]


def table_index(reading: Value, bits: int) -> Value:
    """A signed value, saturated to ``bits``, in offset binary."""
    top, negative = reading[bits - 1 :], reading[-1]
    fits = top.all() | ~top.any()
    return Cat(Mux(fits, reading[: bits - 1], (~negative).replicate(bits - 1)), ~negative)


def count_round(counter: Signal, length: int) -> Value:
    """The next value of a counter modulo ``length``."""
    overflows = length == 1 << len(counter)
    return counter + 1 if overflows else Mux(counter == length - 1, 0, counter + 1)


class Ram(wiring.Component):
    """A single-port RAM. ``data`` holds from the cycle after ``read`` to the next."""

    def __init__(self, shape: Shape | int, depth: int) -> None:
        self._shape, self._depth = shape, depth
        super().__init__(
            {
                "address": In(range(depth)),
                "read": In(1),
                "data": Out(shape),
                "write": In(1),
                "written": In(shape),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.words = words = memory.Memory(shape=self._shape, depth=self._depth, init=[])
        reader, writer = words.read_port(), words.write_port()
        m.d.comb += [
            reader.addr.eq(self.address),
            # Synthesis adds logic for a collision unless it can see that there is none.
            reader.en.eq(self.read & ~self.write),
            self.data.eq(reader.data),
            writer.addr.eq(self.address),
            writer.en.eq(self.write),
            writer.data.eq(self.written),
        ]
        return m


class DelayLine(wiring.Component):
    """After ``fetch``, ``oldest`` is what was pushed ``length`` pushes ago, or 0."""

    def __init__(self, bits: int, length: int) -> None:
        self._length = length
        super().__init__({"fetch": In(1), "oldest": Out(bits), "push": In(1), "newest": In(bits)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.ram = ram = Ram(len(self.newest), self._length)
        head, full = Signal(range(self._length)), Signal()
        m.d.comb += [
            ram.address.eq(head),
            ram.read.eq(self.fetch),
            ram.write.eq(self.push),
            ram.written.eq(self.newest),
            self.oldest.eq(Mux(full, ram.data, 0)),
        ]
        with m.If(self.push):
            m.d.sync += head.eq(count_round(head, self._length))
            m.d.sync += full.eq(full | (head == self._length - 1))
        return m


class Divider(wiring.Component):
    """Restoring division, a bit a cycle. The quotient must fit, and holds once ``busy`` falls."""

    def __init__(self, *, divisor_bits: int, quotient_bits: int) -> None:
        super().__init__(
            {
                "start": In(1),
                "dividend": In(divisor_bits + quotient_bits),
                "divisor": In(divisor_bits),
                "busy": Out(1),
                "quotient": Out(quotient_bits),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        remainder, left = Signal.like(self.divisor), Signal(range(len(self.quotient) + 1))
        trial = Cat(self.quotient[-1], remainder)
        rest = trial - self.divisor
        m.d.comb += self.busy.eq(left != 0)
        with m.If(self.start):
            m.d.sync += [
                Cat(self.quotient, remainder).eq(self.dividend),
                left.eq(len(self.quotient)),
            ]
        with m.Elif(self.busy):
            m.d.sync += [
                remainder.eq(Mux(rest[-1], trial, rest)),
                self.quotient.eq(Cat(~rest[-1], self.quotient)),
                left.eq(left - 1),
            ]
        return m
