"""Piecewise-linear activations from shifts and adders: sigmoid, tanh and the odd ReLUs."""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from operator import or_

from amaranth import Cat, Const, Mux, Shape, Value

from hwgen.network import Format, Piecewise
from hwgen.rtl.arithmetic import add, choose, saturate, shift_right
from hwgen.rtl.datapath import Datapath, Wire, bit_range, shape_of
from hwgen.rtl.digits import signed_digits

Digit = tuple[int, int]


def activate(path: Datapath, total: Wire, curve: Piecewise | None, format: Format) -> Wire:
    """From a rounded sum to a layer's output code."""
    if curve is not None:
        total = piecewise(path, saturate(path, total, curve.input), curve)
    return saturate(path, total, format)


def piecewise(path: Datapath, x: Wire, curve: Piecewise) -> Wire:
    """The segment picks the shifts and the offset, so all segments share one set of adders."""
    if curve.mirror is None or x.low >= 0:
        return _lines(path, x, curve)
    negative = x.rewired(x.value[-1], int(x.high < 0), 1)
    magnitude = path.compute(
        "magnitude",
        lambda value: (value ^ value[-1].replicate(len(value))) + value[-1],
        [x],
        low=max(-x.high, 0),
        high=max(-x.low, x.high),
        delay=path.delays.lut + path.delays.add(x.bits),
    )
    y = _lines(path, magnitude, curve)
    return choose(path, negative, add(path, Wire.constant(curve.mirror), y, subtract=True), y)


def _lines(path: Datapath, a: Wire, curve: Piecewise) -> Wire:
    starts = [a.low, *(max(start, a.low) for start in curve.breaks)]
    stops = [*(min(start - 1, a.high) for start in curve.breaks), a.high]
    reached = [k for k in range(len(starts)) if starts[k] <= stops[k]]
    ends = [curve.slopes[k] * x + curve.offsets[k] for k in reached for x in (starts[k], stops[k])]
    if min(ends) == max(ends):
        return Wire.constant(ends[0] >> curve.shift)

    segment = _segment(path, a, [starts[k] for k in reached[1:]])
    digits = [signed_digits(curve.slopes[k])[::-1] for k in reached]
    # A negative digit enters inverted, and the 1 that completes its negation joins the offset.
    offsets = [
        curve.offsets[k] + sum(sign < 0 for _, sign in row)
        for k, row in zip(reached, digits, strict=True)
    ]
    total = path.compute(
        "offset",
        lambda hot: _select(hot, [Const(o) for o in offsets], shape_of(min(offsets), max(offsets))),
        [segment],
        low=min(offsets),
        high=max(offsets),
        delay=path.delays.logic(len(reached)),
    )
    spans = [(starts[k], stops[k]) for k in reached]
    ranks = max(map(len, digits))
    for rank in range(ranks):
        column = [row[rank] if rank < len(row) else None for row in digits]
        bounds = (min(ends), max(ends)) if rank == ranks - 1 else None
        total = add(path, total, _term(path, a, segment, column, spans), bounds=bounds)
    return shift_right(total, curve.shift)


def _segment(path: Datapath, a: Wire, breaks: Sequence[int]) -> Wire:
    """One-hot."""
    if not breaks:
        return Wire.constant(1)

    def one_hot(value: Value) -> Value:
        passed = Cat(_at_least(value, start) for start in breaks)
        return Cat(1, passed) & ~Cat(passed, 0)

    delay = path.delays.logic(a.bits) + path.delays.lut
    return path.compute("segment", one_hot, [a], low=1, high=1 << len(breaks), delay=delay)


def _at_least(value: Value, bound: int) -> Value:
    """As gates: against a constant, a few LUTs beat a carry chain."""
    bits = list(value)
    if value.shape().signed:
        bits[-1] = ~bits[-1]
        bound += 1 << len(bits) - 1
    lowest = (bound & -bound).bit_length() - 1
    result = bits[lowest]
    for index in range(lowest + 1, len(bits)):
        result = bits[index] & result if bound >> index & 1 else bits[index] | result
    return result


def _select(hot: Value, options: Sequence[Value], shape: Shape) -> Value:
    chosen = [Mux(hot[k], bit_range(option, 0, shape.width), 0) for k, option in enumerate(options)]
    return reduce(or_, chosen)


def _term(
    path: Datapath,
    a: Wire,
    segment: Wire,
    digits: Sequence[Digit | None],
    spans: Sequence[tuple[int, int]],
) -> Wire:
    """``a`` times the chosen segment's digit; one less than that for a negative digit."""
    users: dict[Digit, list[int]] = defaultdict(list)
    ends = [0] if None in digits else []
    for k, digit in enumerate(digits):
        if digit is not None:
            users[digit].append(k)
            ends += [x << digit[0] if digit[1] > 0 else ~(x << digit[0]) for x in spans[k]]
    shape = shape_of(min(ends), max(ends))

    def term(value: Value, hot: Value) -> Value:
        shifted = [bit_range(value.shift_left(exponent), 0, shape.width) for exponent, _ in users]
        options = [x if sign > 0 else ~x for x, (_, sign) in zip(shifted, users, strict=True)]
        return _select(Cat(Cat(hot[k] for k in ks).any() for ks in users.values()), options, shape)

    delay = path.delays.logic(2 * len(users)) + path.delays.lut
    return path.compute("term", term, [a, segment], low=min(ends), high=max(ends), delay=delay)
