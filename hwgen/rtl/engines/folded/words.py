"""The memories that an update rewrites."""

from collections.abc import Sequence

from amaranth import Module, Mux, Signal
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from hwgen.rtl.engines.folded.program import Program
from hwgen.rtl.memories import address_bits
from hwgen.rtl.options import EngineOptions


class Words(wiring.Component):
    """``data`` is the word that ``address`` named at the last clock edge with ``read``.

    A ``writable`` one has a single port, as an SPRAM does, and ``write`` takes it over.
    Without ``contents`` it starts undefined. ``huge`` asks synthesis for that SPRAM.
    """

    def __init__(
        self,
        *,
        bits: int,
        depth: int,
        contents: Sequence[int] | None,
        writable: bool,
        huge: bool = False,
    ) -> None:
        self.depth, self._contents, self._writable, self._huge = depth, contents, writable, huge
        super().__init__(
            {
                "address": In(address_bits(depth)),
                "read": In(1),
                "data": Out(bits),
                "write_address": In(address_bits(depth)),
                "write": In(1),
                "write_data": In(bits),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # to_verilog() keeps the zeros of a RAM only under the name "contents".
        m.submodules["words" if self._contents is None else "contents"] = words = memory.Memory(
            shape=len(self.data),
            depth=max(self.depth, 2),
            init=self._contents or [],
            attrs={"ram_style": "huge"} if self._huge else None,
        )
        address, reading = self.address, self.read
        if self._writable:
            address, reading = Signal.like(address, name="shared_address"), reading & ~self.write
            writer = words.write_port()
            m.d.comb += [
                address.eq(Mux(self.write, self.write_address, self.address)),
                writer.addr.eq(address),
                writer.data.eq(self.write_data),
                writer.en.eq(self.write),
            ]
        reader = words.read_port()
        m.d.comb += [reader.addr.eq(address), reader.en.eq(reading), self.data.eq(reader.data)]
        return m


def in_spram(options: EngineOptions) -> bool:
    return options.family.memories.spram is not None and not options.preloaded


def weight_words(program: Program, options: EngineOptions) -> Words:
    return Words(
        bits=program.pes * program.storage.bits,
        depth=program.weight_words,
        contents=program.weights_of(program.tasks) if options.preloaded else None,
        writable=program.reload,
        huge=in_spram(options),
    )


def bias_words(program: Program) -> Words:
    bits, biases = program.bias_shape.width, program.biases_of(program.tasks)
    contents = [bias % (1 << bits) for bias in biases]
    return Words(bits=bits, depth=len(biases), contents=contents, writable=True)
