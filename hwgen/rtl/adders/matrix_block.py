"""A constant matrix as a block of its own."""

import numpy as np
from amaranth import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hwgen.arrays import Ints
from hwgen.network import Format
from hwgen.rtl.adders.mapped.matrix import MappedMatrix
from hwgen.rtl.adders.matrix import ConstantMatrix
from hwgen.rtl.datapath import Datapath, Wire, bit_range
from hwgen.targets import FAMILIES

SUM = Format(32, signed=True)


def check_sums_fit(matrix: Ints, input: Format) -> None:
    exact = matrix.astype(object)
    ends = np.stack([exact * input.low, exact * input.high])
    lows, highs = ends.min(axis=0).sum(axis=0), ends.max(axis=0).sum(axis=0)
    for column, (low, high) in enumerate(zip(lows, highs, strict=True)):
        if low < SUM.low or high > SUM.high:
            raise ValueError(
                f"Column {column} sums to {low} to {high}, which {SUM.bits} bits can't hold"
            )


class Matrix(wiring.Component):
    """``y = x @ matrix``. Both ports pack their values, the first in the low bits.

    With a ``target`` it is made of that device's primitives. It is combinational, unless it is
    given ``stages``: ``y`` then follows ``x`` by that many cycles, straight from registers.
    """

    def __init__(
        self, matrix: Ints, input: Format, *, target: str | None = None, stages: int = 0
    ) -> None:
        check_sums_fit(matrix, input)
        if stages < 0 or (stages and target is None):
            raise ValueError(f"Stages need a target and can't be negative: {stages} for {target}")
        self._target, self._stages = target, stages
        self._matrix, self._input = matrix, input
        rows, columns = matrix.shape
        super().__init__({"x": In(rows * input.bits), "y": Out(columns * SUM.bits)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        rows, columns = self._matrix.shape
        codes = [self.x.word_select(row, self._input.bits) for row in range(rows)]
        inputs = [Wire.of(code.as_signed() if self._input.signed else code) for code in codes]
        offsets = np.zeros(columns, np.int64)
        if self._target is None:
            sums = ConstantMatrix(self._matrix, offsets).build(Datapath(m), inputs)
        else:
            matrix = MappedMatrix(self._matrix, offsets, target=self._target, primitives=True)
            sums = matrix.build(
                Datapath(m, delays=FAMILIES[self._target].delays), inputs, self._stages
            )
        m.d.comb += self.y.eq(Cat(bit_range(total.value, 0, SUM.bits) for total in sums))
        return m
