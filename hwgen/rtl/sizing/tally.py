"""A datapath that counts what it is asked for, and builds nothing."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from amaranth import Const, Value

from hwgen.network import Format
from hwgen.rtl.datapath import Datapath, Wire, shape_of
from hwgen.rtl.sizing.inventory import Inventory

_CURVE_PARTS = ("magnitude", "offset", "segment", "term")


class Tally(Datapath):
    """Ranges and stages are those of the real one, so dead neurons and spare bits cost nothing."""

    def __init__(self, inventory: Inventory) -> None:
        self.delays = inventory.options.family.delays
        self.budget = 1000 / inventory.options.clock_mhz - self.delays.register
        self.adders = 0
        self._inventory = inventory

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
        if low == high:
            return Wire.constant(low)
        stage, arrival = self._start(operands, delay)
        for operand in operands:
            self.at(operand, stage)
        result = replace(placeholder(low, high), stage=stage, arrival=arrival + delay)
        self._count(name, operands, result, delay)
        return result

    def at(self, wire: Wire, stage: int) -> Wire:
        if wire.is_constant or wire.stage == stage:
            return wire
        if not wire.delayed:
            self._inventory.flip_flops += wire.bits
            wire.delayed.append(Wire(wire.value, wire.low, wire.high, wire.stage + 1))
        return self.at(wire.delayed[0], stage)

    def _count(self, name: str, operands: Sequence[Wire], result: Wire, delay: float) -> None:
        logic = self._inventory.logic
        if name == "sum":
            chain = round((delay - self.delays.adder) / self.delays.adder_bit)
            if any(operand.is_constant for operand in operands):
                logic["constant_adder"] += chain
            else:
                # Where one operand has ended, only the carry or a sign goes on.
                overlap = min(chain, *(operand.bits for operand in operands))
                logic["adder"] += overlap
                logic["adder_tail"] += chain - overlap
        elif name in _CURVE_PARTS:
            logic["curve"] += result.bits
        else:
            logic["select"] += operands[0].bits if name == "greater" else result.bits


def placeholder(low: int, high: int) -> Wire:
    return Wire(Const(0, shape_of(low, high)), low, high)


def any_code(format: Format) -> Wire:
    return placeholder(format.low, format.high)
