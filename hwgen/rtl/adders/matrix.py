"""A constant matrix as a graph of plain two-input adders: the portable form."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hwgen.arrays import Ints
from hwgen.rtl.adders.cse import SharedSums, share
from hwgen.rtl.arithmetic import add, shift_left
from hwgen.rtl.datapath import Datapath, Wire
from hwgen.rtl.digits import digit_counts


@dataclass(frozen=True, eq=False)
class _Sum:
    """``wire << shift``, which equals ``form`` times the inputs and a final 1."""

    wire: Wire
    shift: int
    form: Ints
    depth: int = 0


class ConstantMatrix:
    """``x @ matrix + offsets``, built as often as a convolution needs it."""

    def __init__(self, matrix: Ints, offsets: Ints) -> None:
        self._matrix, self._offsets = matrix, offsets
        self._plans: dict[tuple[int, ...], SharedSums] = {}

    def delay(self, path: Datapath, inputs: Sequence[Wire]) -> float:
        """The longest path in nanoseconds, roughly, if no register cuts it."""
        levels = math.ceil(math.log2(digit_counts(self._matrix).sum(axis=0).max() + 1))
        return levels * path.delays.add(16)

    def build(self, path: Datapath, inputs: Sequence[Wire]) -> list[Wire]:
        # Padding and dead neurons are constants, and join the offsets.
        live = tuple(row for row, wire in enumerate(inputs) if not wire.is_constant)
        fixed = np.array([wire.low if wire.is_constant else 0 for wire in inputs], dtype=np.int64)
        offsets = (self._offsets + fixed @ self._matrix).tolist()
        if not live:
            return [Wire.constant(offset) for offset in offsets]
        wires = [inputs[row] for row in live]
        if live not in self._plans:
            self._plans[live] = share(self._matrix[list(live)], max(wire.bits for wire in wires))
        return _Graph(path, wires).build(self._plans[live], offsets)


class _Graph:
    """Every node knows its coefficients, so its width is exact although its terms correlate."""

    def __init__(self, path: Datapath, inputs: Sequence[Wire]) -> None:
        self._path = path
        self._lows = np.array([*(wire.low for wire in inputs), 1], dtype=np.int64)
        self._highs = np.array([*(wire.high for wire in inputs), 1], dtype=np.int64)
        forms = np.eye(len(inputs) + 1, dtype=np.int64)
        self._sources = [_Sum(wire, 0, form) for wire, form in zip(inputs, forms, strict=False)]
        self._one = forms[-1]

    def build(self, plan: SharedSums, offsets: Sequence[int]) -> list[Wire]:
        for pattern in plan.sums:
            left, right = map(self._term, (pattern.left, pattern.right), pattern.shifts)
            self._sources.append(self._join(left, right, subtract=pattern.sign < 0))
        outputs = []
        for terms, offset in zip(plan.outputs, offsets, strict=True):
            # Each sign gets its own tree: a subtraction needs inverters, and a sign to extend.
            sides: dict[int, list[_Sum]] = {1: [], -1: []}
            for term in terms:
                sides[term.sign].append(self._term(term.source, term.shift))
            if not sides[1] or offset > 0:
                sides[1].append(self._constant(offset))
            elif offset < 0:
                sides[-1].append(self._constant(-offset))
            total = self._tree(sides[1])
            if sides[-1]:
                total = self._join(total, self._tree(sides[-1]), subtract=True)
            outputs.append(shift_left(total.wire, total.shift))
        return outputs

    def _term(self, source: int, shift: int) -> _Sum:
        return replace(self._sources[source], shift=shift, form=self._sources[source].form << shift)

    def _constant(self, value: int) -> _Sum:
        zeros = max((value & -value).bit_length() - 1, 0)
        return _Sum(Wire.constant(value >> zeros), zeros, self._one * value)

    def _tree(self, terms: Sequence[_Sum]) -> _Sum:
        """A Huffman adder tree: the shallowest first, then the smallest, for narrow adders."""

        def entry(order: int, term: _Sum) -> tuple[int, int, int, _Sum]:
            return term.depth, (term.wire.high - term.wire.low) << term.shift, order, term

        queue = sorted(entry(order, term) for order, term in enumerate(terms))
        while len(queue) > 1:
            first, second = heapq.heappop(queue), heapq.heappop(queue)
            heapq.heappush(queue, entry(first[2], self._join(first[3], second[3])))
        return queue[0][3]

    def _join(self, left: _Sum, right: _Sum, *, subtract: bool = False) -> _Sum:
        shift = min(left.shift, right.shift)
        form = left.form - right.form if subtract else left.form + right.form
        ends = np.stack([form * self._lows, form * self._highs]) >> shift
        wire = add(
            self._path,
            left.wire,
            right.wire,
            shifts=(left.shift - shift, right.shift - shift),
            subtract=subtract,
            bounds=(int(ends.min(axis=0).sum()), int(ends.max(axis=0).sum())),
        )
        return _Sum(wire, shift, form, max(left.depth, right.depth) + 1)
