"""RAMB18E1 and RAMB36E1, in the modes that Yosys emits."""

from collections.abc import Sequence
from functools import partial
from typing import TypeVar

from hwgen.targets.gates import block_ram as ram
from hwgen.targets.gates.expressions import drive, wire
from hwgen.targets.netlist import Bit, Cell, padded

_MODES = {"READ_FIRST": ram.READ_FIRST, "WRITE_FIRST": ram.WRITE_FIRST, "NO_CHANGE": ram.NO_CHANGE}
_Item = TypeVar("_Item")


def ramb(cell: Cell, name: str, clock: Bit, edge: str) -> ram.BlockRam:
    outputs = partial(_outputs, cell, edge)
    return ram.block_ram(name, edge, _ports(cell, clock), _bytes(cell), outputs)


def _outputs(cell: Cell, edge: str, port: ram.Port, word: str) -> list[str]:
    """Two cascaded RAMB36E1 make one of 64K by 1. The upper one picks between their bits."""
    side = word[-1].upper()
    cascade = cell.text(f"RAM_EXTENSION_{side}", "NONE")
    if cascade == "NONE":
        return ram.read_data(port, word)
    upper = wire(port.address[15])
    if cascade == "LOWER":
        return drive(cell.pin(f"CASCADEOUT{side}"), f"{word}[0]")
    lower_bit = wire(cell.pin(f"CASCADEIN{side}"))
    return [
        f"reg {word}_upper = 1'b0;",
        f"always @(posedge {edge}) if ({port.enable}) {word}_upper <= {upper};",
        *drive(port.data_out[0], f"{word}_upper ? {word}[0] : {lower_bit}"),
    ]


def _interleave(data: Sequence[_Item], ninths: Sequence[_Item]) -> list[_Item]:
    return [bit for at, ninth in enumerate(ninths) for bit in (*data[8 * at : 8 * at + 8], ninth)]


def _ports(cell: Cell, clock: Bit) -> tuple[ram.Port, ram.Port]:
    if cell.number("DOA_REG") or cell.number("DOB_REG"):
        raise ram.unsupported(cell, "output registers")
    a = _port(cell, "A", clock, "CLKARDCLK ENARDEN RSTRAMARSTRAM ADDRARDADDR WEA")
    b = _port(cell, "B", clock, "CLKBWRCLK ENBWREN RSTRAMB ADDRBWRADDR WEBWE")
    # In simple dual-port mode, the widest words take the data pins of both ports.
    half = len(a.data_in)
    if a.read_width > half:
        a.data_out += b.data_out
        a.initial |= b.initial << half
        a.reset_value |= b.reset_value << half
    if b.write_width > half:
        b.data_in = a.data_in + b.data_in
    return a, b


def _port(cell: Cell, side: str, clock: Bit, pins: str) -> ram.Port:
    clock_pin, enable_pin, reset_pin, address_pin, write_pin = pins.split()
    size = 4 if cell.type == "RAMB36E1" else 2
    full_width = cell.number("READ_WIDTH_A") > 9 * size
    read_width = cell.number(f"READ_WIDTH_{side}")

    def word(data: str, ninths: str) -> list[Bit]:
        return _interleave(padded(cell.pins(data), 8 * size), padded(cell.pins(ninths), size))

    def value(name: str) -> int:
        """The ninth bits stand above all the data bits."""
        count = size if full_width else max(read_width // 9, 1)
        bits = [cell.number(name) >> at & 1 for at in range(9 * count)]
        return sum(bit << at for at, bit in enumerate(_interleave(bits, bits[8 * count :])))

    enable, address = ram.port_enable(cell, clock_pin, enable_pin, clock), cell.pins(address_pin)
    halves = {"LOWER": f"~{wire(address[-1])}", "UPPER": wire(address[-1])}
    return ram.Port(
        read_width=read_width,
        write_width=cell.number(f"WRITE_WIDTH_{side}"),
        mode=_MODES[cell.text(f"WRITE_MODE_{side}", "WRITE_FIRST")],
        enable=enable,
        reset=f"{enable} & {wire(cell.pin(reset_pin))}",
        address=address,
        write_bytes=cell.pins(write_pin),
        write_enable=halves.get(cell.text(f"RAM_EXTENSION_{side}"), "1'b1"),
        data_in=word(f"DI{side}DI", f"DIP{side}DIP"),
        data_out=word(f"DO{side}DO", f"DOP{side}DOP"),
        initial=value(f"INIT_{side}"),
        reset_value=value(f"SRVAL_{side}"),
    )


def _bytes(cell: Cell) -> list[int]:
    rows = 128 if cell.type == "RAMB36E1" else 64
    data = b"".join(cell.number(f"INIT_{at:02X}").to_bytes(32, "little") for at in range(rows))
    ninths = [cell.number(f"INITP_{at:02X}") for at in range(rows // 8)]
    return [byte | (ninths[at // 256] >> at % 256 & 1) << 8 for at, byte in enumerate(data)]
