"""Adders, shifts and clamps on a datapath, each only as wide as its range."""

from collections.abc import Callable, Sequence

from amaranth import Cat, Const, Mux, Value

from hwgen.network import Format
from hwgen.rtl.datapath import Datapath, Wire, bit_range, shape_of


def add(
    path: Datapath,
    left: Wire,
    right: Wire,
    *,
    shifts: tuple[int, int] = (0, 0),
    subtract: bool = False,
    bounds: tuple[int, int] | None = None,
) -> Wire:
    """``(left << shifts[0]) ± (right << shifts[1])``.

    Pass ``bounds`` where the operands are correlated, so that the sum's range is less than theirs.
    """
    if bounds is None:
        ends = (-right.high, -right.low) if subtract else (right.low, right.high)
        bounds = (
            (left.low << shifts[0]) + (ends[0] << shifts[1]),
            (left.high << shifts[0]) + (ends[1] << shifts[1]),
        )
    if right.is_constant and right.low == 0:
        return shift_left(left, shifts[0])
    if left.is_constant and left.low == 0 and not subtract:
        return shift_left(right, shifts[1])
    width = shape_of(*bounds).width
    # Below the other operand's lowest bit, nothing is added: those bits are wires.
    untouched = min(shifts[1] if subtract else max(shifts), width)

    def total(a: Value, b: Value) -> Value:
        a, b = a.shift_left(shifts[0]), b.shift_left(shifts[1])
        lowest = bit_range(a if shifts[1] >= untouched else b, 0, untouched)
        a, b = bit_range(a, untouched, width), bit_range(b, untouched, width)
        return Cat(lowest, a - b if subtract else a + b) if len(a) else lowest

    path.adders += bounds[0] != bounds[1]
    delay = path.delays.add(width - untouched)
    return path.compute("sum", total, [left, right], low=bounds[0], high=bounds[1], delay=delay)


def shift_left(wire: Wire, amount: int) -> Wire:
    if not amount:
        return wire
    return wire.rewired(wire.value.shift_left(amount), wire.low << amount, wire.high << amount)


def shift_right(wire: Wire, amount: int) -> Wire:
    """Rounds down."""
    if not amount:
        return wire
    return wire.rewired(wire.value.shift_right(amount), wire.low >> amount, wire.high >> amount)


def saturate(path: Datapath, wire: Wire, format: Format) -> Wire:
    """Clamps by looking at the bits above the format, with no comparator."""
    if format.low <= wire.low and wire.high <= format.high:
        return wire
    kept = format.bits - format.signed

    def clamp(value: Value) -> Value:
        negative = value[-1] if wire.low < 0 else Const(0)
        above = value[kept:][: -1 if wire.low < 0 else None]
        result = value
        if wire.high > format.high:
            result = Mux(~negative & above.any(), format.high, result)
        if wire.low < format.low:
            result = Mux(negative & ~above.all() if format.signed else negative, format.low, result)
        return result

    low, high = (min(max(end, format.low), format.high) for end in (wire.low, wire.high))
    delay = path.delays.logic(wire.bits - kept + 1) + path.delays.lut / 2
    return path.compute("clamp", clamp, [wire], low=low, high=high, delay=delay)


def exceeds(path: Datapath, left: Wire, right: Wire) -> Wire:
    """1 where ``left > right``."""
    return path.compute(
        "greater",
        lambda a, b: a > b,
        [left, right],
        low=int(left.low > right.high),
        high=int(left.high > right.low),
        delay=path.delays.add(max(left.bits, right.bits)) + path.delays.lut,
    )


def choose(path: Datapath, condition: Wire, if_true: Wire, if_false: Wire) -> Wire:
    if condition.is_constant:
        return if_true if condition.low else if_false
    return path.compute(
        "choice",
        Mux,
        [condition, if_true, if_false],
        low=min(if_true.low, if_false.low),
        high=max(if_true.high, if_false.high),
        delay=path.delays.lut,
    )


def maximum(path: Datapath, left: Wire, right: Wire) -> Wire:
    return choose(path, exceeds(path, right, left), right, left)


def reduce_tree(wires: Sequence[Wire], combine: Callable[[Wire, Wire], Wire]) -> Wire:
    if len(wires) == 1:
        return wires[0]
    half = len(wires) // 2
    return combine(reduce_tree(wires[:half], combine), reduce_tree(wires[half:], combine))
