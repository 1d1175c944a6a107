"""LUTs, wide multiplexers and carry cells as plain assignments.

They are nearly all of a netlist. As instances of Yosys's models they compile and run far slower.
"""

import re

from hwgen.power.gates.expressions import bus, drive, drive_from, lookup, wire
from hwgen.power.netlist import Bit, Cell

# The pins for select, 1, 0 and the output.
_MULTIPLEXERS = {
    "MUXF7": ("S", "I1", "I0", "O"),
    "MUXF8": ("S", "I1", "I0", "O"),
    "PFUMX": ("C0", "ALUT", "BLUT", "Z"),
    "L6MUX21": ("SD", "D1", "D0", "Z"),
}
_MAJORITY = 0b11101000


def logic(cell: Cell, name: str) -> list[str] | None:
    """The statements of a combinational cell, or None. Its own wires start with ``name``."""
    if cell.type == "LUT4" and "Z" in cell.outputs:
        return _lut(cell, "Z", "INIT", [cell.pin(pin) for pin in "ABCD"])
    if size := re.fullmatch(r"LUT(\d)", cell.type):
        return _lut(cell, "O", "INIT", _numbered(cell, "I", int(size[1])))
    if cell.type == "LUT6_2":
        inputs = _numbered(cell, "I", 6)
        return _lut(cell, "O6", "INIT", inputs) + _lut(cell, "O5", "INIT", inputs[:5])
    if cell.type == "SB_LUT4":
        return _lut(cell, "O", "LUT_INIT", _numbered(cell, "I", 4))
    if cell.type == "INV":
        return drive(cell.pin("O"), f"~{wire(cell.pin('I'))}")
    if cell.type in _MULTIPLEXERS:
        select, one, zero, output = map(cell.pin, _MULTIPLEXERS[cell.type])
        return drive(output, _choose(wire(select), wire(one), wire(zero)))
    if cell.type == "SB_CARRY":
        return drive(cell.pin("CO"), lookup(_MAJORITY, [*_numbered(cell, "I", 2), cell.pin("CI")]))
    composite = {"CARRY4": _carry4, "CCU2C": _ccu2c, "MULT18X18D": _mult18x18d}.get(cell.type)
    return composite(cell, name) if composite else None


def _numbered(cell: Cell, prefix: str, count: int) -> list[Bit]:
    return [cell.pin(f"{prefix}{index}") for index in range(count)]


def _lut(cell: Cell, output: str, table: str, inputs: list[Bit]) -> list[str]:
    return drive(cell.pin(output), lookup(cell.number(table), inputs))


def _choose(select: str, one: str, zero: str) -> str:
    """Without a branch, which a processor would mispredict half the time."""
    return f"({select} & {one}) | (~{select} & {zero})"


def _carry4(cell: Cell, name: str) -> list[str]:
    lines, carry = [], f"({wire(cell.pin('CI'))} | {wire(cell.pin('CYINIT'))})"
    sums, carries = (cell.pins(pin) or ["0"] * 4 for pin in ("O", "CO"))
    for at, (propagate, generate) in enumerate(zip(cell.pins("S"), cell.pins("DI"), strict=True)):
        lines += drive(sums[at], f"{wire(propagate)} ^ {carry}")
        lines.append(f"wire {name}_{at} = {_choose(wire(propagate), carry, wire(generate))};")
        carry = f"{name}_{at}"
        lines += drive(carries[at], carry)
    return lines


def _ccu2c(cell: Cell, name: str) -> list[str]:
    lines, carry = [], wire(cell.pin("CIN"))
    for half in (0, 1):
        table, inputs = cell.number(f"INIT{half}"), [cell.pin(f"{pin}{half}") for pin in "ABCD"]
        injects = cell.text(f"INJECT1_{half}", "YES") == "YES"
        propagate = f"{name}_p{half}"
        generate = "1'b0" if injects else lookup(table, inputs[:2])
        lines.append(f"wire {propagate} = {lookup(table, inputs)};")
        lines += drive(cell.pin(f"S{half}"), propagate if injects else f"{propagate} ^ {carry}")
        lines.append(f"wire {name}_{half} = {_choose(propagate, carry, generate)};")
        carry = f"{name}_{half}"
    return lines + drive(cell.pin("COUT"), carry)


def _mult18x18d(cell: Cell, name: str) -> list[str]:
    """Yosys has no model of it, and uses none of its registers."""
    a, b = (
        f"$signed({{{wire(cell.pin(f'SIGNED{side}'))} & {wire(bits[-1])}, {bus(bits)}}})"
        for side in "AB"
        for bits in [_numbered(cell, side, 18)]
    )
    return [f"wire [35:0] {name} = {a} * {b};", *drive_from(_numbered(cell, "P", 36), name)]
