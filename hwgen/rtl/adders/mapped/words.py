"""From shared sums to a graph of carry chains."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hwgen.rtl.adders.mapped.chains import ChainGraph
from hwgen.rtl.adders.mapped.columns import Derived
from hwgen.rtl.adders.mapped.heap import Heap, Style, add_up, thin
from hwgen.rtl.adders.mapped.patterns import Shared
from hwgen.rtl.datapath import shape_of
from hwgen.targets.carry_chains import ONE, ZERO, Bit, CarryChain

Range = tuple[int, int]
# What an output may spend to come one level of adders sooner.
_LEVEL_LUTS = 2.0


class Sum(NamedTuple):
    """What an output adds to its terms, and the range of the whole."""

    offset: int
    range: Range


@dataclass(frozen=True)
class Plan:
    """``outputs`` has the bits of each sum, in the narrowest shape that holds its range."""

    graph: ChainGraph
    input_bits: int
    outputs: list[list[Bit]]

    @property
    def levels(self) -> int:
        return max(self.graph.levels)


class _Word(NamedTuple):
    """``offset`` plus ``bits``, each at its power of two. Several may share one.

    No bit counts negatively: ``-b`` is ``~b - 1``, and all those constants meet in the last adder.
    """

    bits: list[tuple[int, Bit]]
    offset: int
    range: Range

    def times(self, shift: int, sign: int) -> "_Word":
        low, high = self.range
        if sign > 0:
            bits = [(column + shift, bit) for column, bit in self.bits]
            return _Word(bits, self.offset << shift, (low << shift, high << shift))
        bits = [(column + shift, bit ^ 1) for column, bit in self.bits]
        offset = self.offset + sum(1 << column for column, _ in self.bits)
        return _Word(bits, -offset << shift, (-high << shift, -low << shift))


def lay_out(
    fabric: CarryChain,
    inputs: Sequence[Range],
    sums: Sequence[Sum],
    derived: Derived,
    shared: Shared,
    styles: Sequence[Style],
) -> Plan:
    graph = ChainGraph(fabric)
    words = []
    for ends in inputs:
        width = shape_of(*ends).width
        first = graph.new_nets(width, level=0)
        words.append(_number([2 * net for net in range(first, first + width)], ends))
    input_bits = len(graph.levels) - 1

    uses = Counter(term.source for terms in (*shared.sums, *shared.outputs) for term in terms)
    for terms in shared.sums:
        parts = [words[term.source].times(term.shift, term.sign) for term in terms]
        words.append(_shared_sum(graph, parts, uses[len(words)]))

    outputs: dict[int, list[Bit]] = {}
    for column in derived.order:
        parts = [words[term.source].times(term.shift, term.sign) for term in shared.outputs[column]]
        offset = sums[column].offset
        if parent := derived.parents.get(column):
            word = _number(outputs[parent.source], sums[parent.source].range)
            parts.append(word.times(parent.shift, parent.sign))
            offset -= parent.sign * sums[parent.source].offset << parent.shift
        outputs[column] = _total(graph, parts, offset, shape_of(*sums[column].range).width, styles)
    return Plan(graph, input_bits, [outputs[column] for column in range(len(sums))])


def _number(bits: list[Bit], ends: Range) -> _Word:
    """Binary, or two's complement if it can be negative."""
    offset = 0
    if ends[0] < 0:
        bits, offset = [*bits[:-1], bits[-1] ^ 1], -(1 << len(bits) - 1)
    offset += sum(1 << column for column, bit in enumerate(bits) if bit == ONE)
    return _Word([(c, bit) for c, bit in enumerate(bits) if bit not in (ZERO, ONE)], offset, ends)


def _heap(parts: Sequence[_Word], width: int) -> Heap:
    heap: Heap = [[] for _ in range(width)]
    for part in parts:
        for column, bit in part.bits:
            if column < width:
                heap[column].append(bit)
    return heap


def _shared_sum(graph: ChainGraph, parts: Sequence[_Word], uses: int) -> _Word:
    """A partial compression: only where it saves its readers more LUTs than it takes."""
    offset = sum(part.offset for part in parts)
    low, high = (sum(part.range[end] for part in parts) for end in (0, 1))
    heap = _heap(parts, (high - offset).bit_length())
    if uses > 1:
        thin(graph, heap, uses * graph.fabric.bit_luts)
    return _Word([(c, bit) for c, column in enumerate(heap) for bit in column], offset, (low, high))


def _total(
    graph: ChainGraph, parts: Sequence[_Word], offset: int, width: int, styles: Sequence[Style]
) -> list[Bit]:
    heap = _heap(parts, width)
    offset += sum(part.offset for part in parts)
    for column, bits in enumerate(heap):
        bits += [ONE] * (offset >> column & 1)

    def cost(style: Style) -> float:
        mark = graph.mark()
        bits = add_up(graph, heap, style)
        total = graph.luts + _LEVEL_LUTS * max(graph.levels[bit >> 1] for bit in bits)
        graph.undo(mark)
        return total

    return add_up(graph, heap, min(styles, key=cost) if len(styles) > 1 else styles[0])
