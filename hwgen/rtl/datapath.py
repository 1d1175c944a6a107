"""Feed-forward logic that knows each value's range and arrival time, and pipelines itself."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from amaranth import Cat, Const, Module, Shape, Signal, Value

from hwgen.targets import DEFAULT_TARGET, FAMILIES
from hwgen.targets.fabric import Delays


@dataclass(frozen=True, eq=False)
class Wire:
    """A value within ``low`` to ``high``, settled ``arrival`` ns after register rank ``stage``."""

    value: Value
    low: int
    high: int
    stage: int = 0
    arrival: float = 0.0
    # Shared by all readers, so that a value is registered once a stage.
    delayed: list["Wire"] = field(default_factory=list, repr=False)

    @classmethod
    def constant(cls, value: int) -> "Wire":
        return cls(Const(value, shape_of(value, value)), value, value)

    @classmethod
    def of(cls, value: Value) -> "Wire":
        """An input that may take any value of its shape."""
        shape = value.shape()
        low = -(1 << shape.width - 1) if shape.signed else 0
        return cls(value, low, low + (1 << shape.width) - 1)

    @property
    def is_constant(self) -> bool:
        return self.low == self.high

    @property
    def bits(self) -> int:
        return int(shape_of(self.low, self.high).width)

    @property
    def ready(self) -> tuple[int, float]:
        return self.stage, self.arrival

    def rewired(self, value: Value, low: int, high: int) -> "Wire":
        """Some of this wire's bits, at no cost in time."""
        if low == high:
            return Wire.constant(low)
        return replace(self, value=fit(value, shape_of(low, high)), low=low, high=high, delayed=[])


def shape_of(low: int, high: int) -> Shape:
    """The narrowest shape that holds both."""
    if low < 0:
        return Shape(max(~low, high, 0).bit_length() + 1, signed=True)
    return Shape(max(high.bit_length(), 1))


def bit_range(value: Value, start: int, stop: int) -> Value:
    """Bits of a number, with its sign or zeros beyond its width."""
    inside = value[min(start, len(value)) : min(stop, len(value))]
    missing = stop - start - len(inside)
    if not missing:
        return inside
    return Cat(inside, value[-1].replicate(missing) if value.shape().signed else Const(0, missing))


def fit(value: Value, shape: Shape) -> Value:
    """The same number in a shape that is known to hold it."""
    if value.shape() == shape:
        return value
    bits = bit_range(value, 0, shape.width)
    return bits.as_signed() if shape.signed else bits


class Datapath:
    """Adds logic to ``m``, with a register wherever the next step would miss the clock.

    Without ``clock_mhz`` it stays combinational. ``enable(stage)`` says when the registers that
    end a stage load. They have no reset: the caller's valid bits say what they hold.
    """

    def __init__(
        self,
        m: Module,
        *,
        delays: Delays = FAMILIES[DEFAULT_TARGET].delays,
        clock_mhz: float | None = None,
        enable: Callable[[int], Value] | None = None,
    ) -> None:
        self.m = m
        self.delays = delays
        self.budget = math.inf if clock_mhz is None else 1000 / clock_mhz - delays.register
        self.adders = 0
        self._enable = enable
        self._signals = 0

    def compute(
        self,
        name: str,
        function: Callable[..., Value],
        operands: Sequence[Wire],
        *,
        low: int,
        high: int,
        delay: float,
    ) -> Wire:
        """``function`` of the operands' values. The caller vouches for the result's range."""
        if low == high:
            return Wire.constant(low)
        stage, arrival = self._start(operands, delay)
        result = Wire(self._signal(name, low, high), low, high, stage, arrival + delay)
        self._drive(name, result, function, [self.at(wire, stage) for wire in operands], delay)
        return result

    def at(self, wire: Wire, stage: int) -> Wire:
        """The wire as a later stage sees it."""
        if wire.is_constant or wire.stage == stage:
            return wire
        if not wire.delayed:
            wire.delayed.append(Wire(self._register(wire), wire.low, wire.high, wire.stage + 1))
        return self.at(wire.delayed[0], stage)

    def loads(self, stage: int) -> Value:
        """High while the registers that end a stage load."""
        return Const(1) if self._enable is None else self._enable(stage)

    def with_time_for(self, wires: Sequence[Wire], delay: float) -> list[Wire]:
        """The wires in one stage, registered once more if ``delay`` would not fit after them."""
        stage, _ = self._start(wires, delay)
        return [self.at(wire, stage) for wire in wires]

    def _start(self, wires: Sequence[Wire], delay: float) -> tuple[int, float]:
        """The stage and the time at which a step of ``delay`` on these wires can begin."""
        stage, arrival = max(wire.ready for wire in wires)
        if arrival > 0 and arrival + delay > self.budget:
            return stage + 1, 0.0
        return stage, arrival

    def _drive(
        self, name: str, result: Wire, function: Callable, operands: list[Wire], delay: float
    ) -> None:
        self.m.d.comb += result.value.eq(function(*(wire.value for wire in operands)))

    def _register(self, wire: Wire) -> Value:
        register = self._signal(f"stage{wire.stage + 1}", wire.low, wire.high, reset_less=True)
        with self.m.If(self.loads(wire.stage)):
            self.m.d.sync += register.eq(wire.value)
        return register

    def _signal(self, name: str, low: int, high: int, *, reset_less: bool = False) -> Value:
        self._signals += 1
        return Signal(shape_of(low, high), name=f"{name}_{self._signals}", reset_less=reset_less)
