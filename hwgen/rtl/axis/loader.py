"""Takes an update from ``w_axis``, writes it to the memories, and checks its CRC."""

from dataclasses import dataclass
from typing import NamedTuple

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

CYCLES_A_BYTE = 10
_FIELD_BITS = 32
# CRC-32 as in zlib and Ethernet, with the lowest bit first.
_POLYNOMIAL = 0xEDB88320


class Section(NamedTuple):
    """The contents of one memory."""

    words: int
    bits: int


@dataclass(frozen=True)
class UpdateLayout:
    """``checksum`` is that of the image which the design was built with."""

    name: int
    sections: tuple[Section, ...]
    checksum: int

    @property
    def image_bits(self) -> int:
        return sum(section.words * section.bits for section in self.sections)

    @property
    def size(self) -> int:
        """The packet's bytes."""
        return -(-(self.image_bits + 2 * _FIELD_BITS) // 8)


class Loader(wiring.Component):
    """Works through a byte one bit a cycle, and only then takes it from ``i``.

    So the verdict stands when the last beat is taken. ``valid`` falls once a packet has shown the
    right name, and rises when it ends at the right length with the right checksum. No reset
    changes it. Nothing is written, and ``i`` stalls, while the memories are ``in_use``. They must
    not come into use while ``valid`` is low.

    ``write`` has a bit for each section, whose word is the top bits of ``word``.
    """

    def __init__(self, layout: UpdateLayout, *, preloaded: bool = True) -> None:
        self.layout, self._preloaded = layout, preloaded
        sections = layout.sections
        super().__init__(
            {
                "i": In(stream.Signature(data.StructLayout({"byte": 8, "last": 1}))),
                "in_use": In(1),
                "write": Out(len(sections)),
                "address": Out(range(max(2, *(section.words for section in sections)))),
                "word": Out(max(section.bits for section in sections)),
                "valid": Out(1),
                "checksum": Out(_FIELD_BITS),
                "rejected": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        layout = self.layout
        field, padding = Section(1, _FIELD_BITS), Section(1, -layout.image_bits % 8)
        parts = [field, *layout.sections, *([padding] if padding.bits else []), field]
        # The part after the last swallows whatever is left of a packet.
        part = Signal(range(len(parts) + 1))
        naming, checking, dropping = part == 0, part == len(parts) - 1, part == len(parts)
        valid = Signal(init=int(self._preloaded), reset_less=True)
        shifting, bit, packet_ends = self._serialise(m, held=self.in_use & ~valid)

        count, address = Signal(range(max(bits for _, bits in parts))), Signal.like(self.address)
        word_ends = count == Array(bits - 1 for _, bits in [*parts, field])[part]
        part_ends = word_ends & (address == Array(n - 1 for n, _ in [*parts, field])[part])
        # Kept inverted, as the finished checksum is. In the check it turns once round.
        checksum = Signal(_FIELD_BITS, init=layout.checksum * self._preloaded, reset_less=True)
        wanted = Mux(naming, Const(layout.name, _FIELD_BITS).bit_select(count[:5], 1), checksum[0])
        wrong = (naming | checking) & (bit != wanted)
        feedback = (bit == checksum[0]) & ~checking
        top = Mux(checking, checksum[0], 1)

        # A word is written while the next one's first bit comes in.
        write, written = Signal.like(self.write, reset_less=True), Signal.like(address)
        word = Signal.like(self.word, reset_less=True)
        m.d.sync += write.eq(0)
        with m.If(shifting & ~dropping):
            m.d.sync += count.eq(Mux(word_ends, 0, count + 1))
            with m.If(word_ends):
                m.d.sync += [address.eq(Mux(part_ends, 0, address + 1)), written.eq(address)]
                m.d.sync += write.eq(Cat(part == k + 1 for k in range(len(write))))
            with m.If(wrong):
                m.d.sync += part.eq(len(parts))
            with m.Elif(part_ends):
                m.d.sync += part.eq(part + 1)
            with m.If(~naming):
                m.d.sync += word.eq(Cat(word[1:], bit))
                m.d.sync += checksum.eq(Cat(checksum[1:], top) ^ Mux(feedback, _POLYNOMIAL, 0))
            with m.Elif(part_ends & ~wrong & ~packet_ends):
                m.d.sync += [valid.eq(0), checksum.eq(0)]
        with m.If(shifting & packet_ends):
            whole = checking & part_ends & ~wrong
            m.d.sync += [part.eq(0), count.eq(0), address.eq(0), self.rejected.eq(~whole)]
            with m.If(whole):
                m.d.sync += valid.eq(1)
        m.d.comb += [
            self.write.eq(write),
            self.address.eq(written),
            self.word.eq(word),
            self.valid.eq(valid),
            self.checksum.eq(checksum),
        ]
        return m

    def _serialise(self, m: Module, *, held: Value) -> tuple[Value, Value, Value]:
        """Whether a bit is due, that bit, and whether it is its packet's last."""
        shifting, phase = Signal(), Signal(3)
        m.d.sync += self.i.ready.eq(0)
        # Only a high tvalid changes anything, so a port that is left open stays idle.
        with m.If(self.i.valid & ~self.i.ready & ~held):
            m.d.sync += shifting.eq(1)
        with m.If(shifting):
            m.d.sync += phase.eq(phase + 1)
            with m.If(phase == 7):
                m.d.sync += [shifting.eq(0), self.i.ready.eq(1)]
        beat = self.i.payload
        return shifting, beat.byte.bit_select(phase, 1), beat.last & (phase == 7)
