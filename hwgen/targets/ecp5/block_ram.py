"""DP16KD, in the modes that Yosys emits."""

from hwgen.targets.gates import block_ram as ram
from hwgen.targets.gates.expressions import wire
from hwgen.targets.netlist import Bit, Cell

_MODES = {
    "READBEFOREWRITE": ram.READ_FIRST,
    "WRITETHROUGH": ram.WRITE_FIRST,
    "NORMAL": ram.NO_CHANGE,
}


def dp16kd(cell: Cell, name: str, clock: Bit, edge: str) -> ram.BlockRam:
    return ram.block_ram(name, edge, _ports(cell, clock), _bytes(cell))


def _ports(cell: Cell, clock: Bit) -> tuple[ram.Port, ram.Port]:
    a, b = (_port(cell, side, clock) for side in "AB")
    # In pseudo dual-port mode A only writes, and a word of 36 bits takes the pins of both ports.
    if a.write_width == 36:
        a.data_in += b.data_in
    if b.read_width == 36:
        b.data_out = a.data_out + b.data_out
    if 36 in (a.write_width, b.read_width):
        a.read_width = b.write_width = 0
    return a, b


def _port(cell: Cell, side: str, clock: Bit) -> ram.Port:
    enable, reset = ram.port_enable(cell, f"CLK{side}", f"CE{side}", clock), cell.pin(f"RST{side}")
    if cell.text(f"REGMODE_{side}", "NOREG") != "NOREG":
        raise ram.unsupported(cell, "output registers")
    if cell.text(f"CLK{side}MUX") == "INV" and enable != "1'b0":
        raise ram.unsupported(cell, "an inverted clock")
    if cell.text("RESETMODE") == "ASYNC" and reset != "0":
        raise ram.unsupported(cell, "an asynchronous reset")
    width, address = cell.number(f"DATA_WIDTH_{side}", default=18), cell.numbered(f"AD{side}", 14)
    return ram.Port(
        read_width=width,
        write_width=width,
        mode=_MODES[cell.text(f"WRITEMODE_{side}", "NORMAL")],
        enable=enable,
        reset=wire(reset),
        address=address,
        # Wide words have no use for the lowest address bits, which enable their bytes.
        write_bytes=address if width >= 18 else ["1"],
        write_enable=wire(cell.pin(f"WE{side}")),
        data_in=cell.numbered(f"DI{side}", 18),
        data_out=cell.numbered(f"DO{side}", 18),
    )


def _bytes(cell: Cell) -> list[int]:
    """Each parameter holds 16 words of 18 bits, at a pitch of 20."""
    values = [cell.number(f"INITVAL_{at:02X}") for at in range(64)]
    return [v >> 20 * word + low & 0x1FF for v in values for word in range(16) for low in (0, 9)]
