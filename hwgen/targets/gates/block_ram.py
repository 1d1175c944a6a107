"""A true dual-port block RAM, wired to ``block_ram.v``, for cells that Yosys has no model of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from hwgen.errors import ToolError
from hwgen.targets.gates.expressions import bus, drive_from, wire
from hwgen.targets.netlist import Bit, Cell, padded

_ROW_BYTES = 8
MODEL = Path(__file__).with_name("block_ram.v")
# What a port reads while it writes.
READ_FIRST, WRITE_FIRST, NO_CHANGE = range(3)


@dataclass(kw_only=True)
class Port:
    """A width of 0 means that the port never reads, or never writes."""

    read_width: int
    write_width: int
    mode: int
    enable: str
    reset: str
    address: list[Bit]
    write_bytes: list[Bit]
    write_enable: str = "1'b1"
    data_in: list[Bit]
    data_out: list[Bit]
    initial: int = 0
    reset_value: int = 0


@dataclass(frozen=True)
class BlockRam:
    """``contents`` is the text of the file ``<name>.hex``. ``enables`` has one for each port."""

    statements: list[str]
    contents: str
    enables: list[str]


def read_data(port: Port, word: str) -> list[str]:
    return drive_from(port.data_out[: port.read_width], word)


def block_ram(
    name: str,
    edge: str,
    ports: Sequence[Port],
    contents: list[int],
    outputs: Callable[[Port, str], list[str]] = read_data,
) -> BlockRam:
    """``contents`` are bytes of nine bits. ``outputs`` drives a port's pins from its word."""
    statements = [f"wire [71:0] {name}_a, {name}_b;"]
    parameters = {"CONTENTS": f'"{name}.hex"', "ROWS": str(len(contents) // _ROW_BYTES)}
    pins = {"clk": edge}
    for side, port in zip("ab", ports, strict=True):
        statements += outputs(port, f"{name}_{side}")
        parameters |= {f"{key}_{side.upper()}": value for key, value in _parameters(port).items()}
        pins |= {f"{key}_{side}": value for key, value in _pins(port).items()}
        pins[f"out_{side}"] = f"{name}_{side}"
    statements.append(f"hwgen_block_ram #({_named(parameters)}) {name} ({_named(pins)});")
    rows = (contents[at : at + _ROW_BYTES] for at in range(0, len(contents), _ROW_BYTES))
    text = "".join(f"{sum(byte << 9 * at for at, byte in enumerate(row)):018x}\n" for row in rows)
    return BlockRam(statements, text, [port.enable for port in ports])


def _named(values: dict[str, str]) -> str:
    return ", ".join(f".{name}({value})" for name, value in values.items())


def _parameters(port: Port) -> dict[str, str]:
    return {
        "READ": str(max(port.read_width, 1)),
        "WRITE": str(max(port.write_width, 1)),
        "MODE": str(port.mode),
        "INITIAL": f"72'h{port.initial:x}",
        "RESET": f"72'h{port.reset_value:x}",
    }


def _pins(port: Port) -> dict[str, str]:
    lanes = port.write_bytes[: -(-port.write_width // 9)]
    return {
        "enable": port.enable,
        "reset": port.reset,
        "address": bus(padded(port.address, 15)),
        "write": f"{bus(padded(lanes, 8))} & {{8{{{port.write_enable}}}}}",
        "in": bus(padded(port.data_in[: port.write_width], 72)),
    }


def port_enable(cell: Cell, clock_pin: str, enable_pin: str, clock: Bit) -> str:
    if isinstance(cell.pin(clock_pin), str):
        return "1'b0"
    if cell.pin(clock_pin) != clock:
        raise unsupported(cell, "a second clock")
    return wire(cell.pin(enable_pin))


def unsupported(cell: Cell, what: str) -> ToolError:
    return ToolError(f"The power model can't simulate a {cell.type} with {what}.")
