"""Flip-flops on a rising edge, as one block for each set of control nets."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from hwgen.targets.gates.expressions import wire
from hwgen.targets.netlist import Bit


@dataclass(frozen=True, kw_only=True)
class Register:
    """``reset`` is synchronous, and acts whatever ``enable`` is. Both are expressions."""

    output: Bit
    data: Bit
    enable: str
    reset: str
    reset_value: int
    initial: int
    clock: str = "clk"


def register_blocks(registers: Iterable[Register]) -> Iterator[str]:
    groups: dict[tuple[str, str, str], list[Register]] = {}
    for each in registers:
        groups.setdefault((each.clock, each.reset, each.enable), []).append(each)
    for (clock, reset, enable), group in groups.items():
        yield f"always @(posedge {clock}) if ({reset}) begin"
        yield from (f"  {wire(each.output)} <= 1'b{each.reset_value:d};" for each in group)
        yield f"end else if ({enable}) begin"
        yield from (f"  {wire(each.output)} <= {wire(each.data)};" for each in group)
        yield "end"
