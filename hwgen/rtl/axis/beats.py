"""What travels on the streams between the ports and an engine."""

from amaranth import Shape
from amaranth.lib import data

from hwgen.network import Format, Network, Stream


def code_shape(format: Format) -> Shape:
    return Shape(format.bits, format.signed)


def class_bits(network: Network) -> int:
    return max((network.classes - 1).bit_length(), 1)


def beat_layout(stream: Stream) -> data.StructLayout:
    codes = data.ArrayLayout(code_shape(stream.format), stream.lanes)
    return data.StructLayout({"codes": codes, "last": 1})


def result_layout(stream: Stream, class_bits: int) -> data.StructLayout:
    """``winner`` counts only on the last beat of its decision."""
    return data.StructLayout({**beat_layout(stream).members, "winner": class_bits})
