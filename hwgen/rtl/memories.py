"""RAMs, ROMs and enabled registers, added to a module under a name."""

from collections.abc import Sequence

import numpy as np
from amaranth import Module, ShapeLike, Signal, Value
from amaranth.lib.memory import Memory

from hwgen.arrays import Ints


def address_bits(words: int) -> int:
    return max((words - 1).bit_length(), 1)


def pack_rows(rows: Ints, bits: int) -> list[int]:
    """The low ``bits`` of each entry, the first in the low bits of its row's word."""
    planes = [(rows >> bit & 1).astype(np.uint8) for bit in range(bits)]
    packed = np.packbits(np.stack(planes, axis=2).reshape(len(rows), -1), axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def add_ram(m: Module, name: str, shape: ShapeLike, words: int) -> Memory:
    """At least two words deep, so that its address has a bit."""
    m.submodules[name] = ram = Memory(shape=shape, depth=max(words, 2), init=[])
    return ram


def read_rom(
    m: Module, name: str, shape: ShapeLike, words: Sequence[int], address: Value, enable: Value
) -> Value:
    """The word that ``address`` named at the last enabled clock edge."""
    m.submodules[name] = rom = Memory(shape=shape, depth=len(words), init=words)
    port = rom.read_port()
    m.d.comb += [port.addr.eq(address), port.en.eq(enable)]
    return port.data


def hold(m: Module, value: Value, enable: Value, name: str) -> Signal:
    """A register without a reset, which takes ``value`` while ``enable`` is high."""
    register = Signal(value.shape(), name=name, reset_less=True)
    with m.If(enable):
        m.d.sync += register.eq(value)
    return register
