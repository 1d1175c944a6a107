"""A datapath that counts its logic and registers, and builds nothing."""

from collections.abc import Callable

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

    def _signal(self, name: str, low: int, high: int, *, reset_less: bool = False) -> Value:
        return Const(0, shape_of(low, high))

    def _register(self, wire: Wire) -> Value:
        self._inventory.flip_flops += wire.bits
        return wire.value

    def _drive(
        self, name: str, result: Wire, function: Callable, operands: list[Wire], delay: float
    ) -> None:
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


def any_code(format: Format) -> Wire:
    return Wire(Const(0, shape_of(format.low, format.high)), format.low, format.high)
