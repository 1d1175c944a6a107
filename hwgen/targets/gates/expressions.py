"""Nets as Verilog expressions."""

from collections.abc import Callable, Iterable, Sequence

from hwgen.targets.netlist import Bit, Cell


def wire(bit: Bit) -> str:
    return f"n{bit}" if isinstance(bit, int) else f"1'b{bit}"


def bus(bits: Sequence[Bit]) -> str:
    """``bits`` come lowest first, as in the netlist."""
    return "{" + ", ".join(map(wire, reversed(bits))) + "}"


def drive(bit: Bit, value: str) -> list[str]:
    """Nothing, for an output that is not connected."""
    return [f"assign {wire(bit)} = {value};"] if isinstance(bit, int) else []


def drive_from(bits: Iterable[Bit], vector: str) -> list[str]:
    """An X becomes 0: the device has none, and a LUT would spread it where logic would not."""
    return [line for at, bit in enumerate(bits) for line in drive(bit, f"{vector}[{at}] === 1'b1")]


def lookup(table: int, inputs: Sequence[Bit]) -> str:
    """A truth table's value, with its constant inputs taken out."""
    live = list(dict.fromkeys(bit for bit in inputs if isinstance(bit, int)))
    weights = [sum(1 << at for at, bit in enumerate(inputs) if bit == net) for net in live]
    rows = [sum(1 << at for at, bit in enumerate(inputs) if bit == "1")]
    for weight in weights:
        rows += [row + weight for row in rows]
    values = [table >> row & 1 for row in rows]
    if len(set(values)) == 1:
        return f"1'b{values[0]}"
    # Half of an adder's LUTs are parities, which are far cheaper as such.
    if values == [(row.bit_count() + values[0]) % 2 for row in range(len(rows))]:
        return f"{'~' if values[0] else ''}({' ^ '.join(map(wire, live))})"
    size, reduced = len(rows), sum(value << row for row, value in enumerate(values))
    return f"(|(({size}'h{reduced:x} >> {bus(live)}) & {size}'h1))"


def choose(select: str, one: str, zero: str) -> str:
    """Without a branch, which a processor would mispredict half the time."""
    return f"({select} & {one}) | (~{select} & {zero})"


def lut(table: str, **outputs: str) -> Callable[..., list[str]]:
    """The model of a LUT, from the parameter with its table and each output's input pins."""

    def model(cell: Cell, *_: object) -> list[str]:
        return [
            line
            for output, pins in outputs.items()
            for line in drive(
                cell.pin(output), lookup(cell.number(table), [*map(cell.pin, pins.split())])
            )
        ]

    return model


def multiplexer(select: str, one: str, zero: str, output: str) -> Callable[..., list[str]]:
    def model(cell: Cell, *_: object) -> list[str]:
        inputs = (wire(cell.pin(pin)) for pin in (select, one, zero))
        return drive(cell.pin(output), choose(*inputs))

    return model
