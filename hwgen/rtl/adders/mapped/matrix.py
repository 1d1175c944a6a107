"""A constant matrix on a Datapath, as chains of the target's fabric."""

from collections.abc import Sequence

import numpy as np
from amaranth import Signal

from hwgen.arrays import Ints
from hwgen.rtl.adders.mapped.module import Sums
from hwgen.rtl.adders.mapped.pipeline import Schedule, schedule, schedule_evenly
from hwgen.rtl.adders.mapped.planning import exact_sums, plan_matrix
from hwgen.rtl.adders.mapped.words import Plan, Range, Sum
from hwgen.rtl.datapath import Datapath, Wire, bit_range, shape_of
from hwgen.targets import FAMILIES


class MappedMatrix:
    """``x @ matrix + offsets``, built as often as a convolution needs it.

    Without ``primitives``, the same chains are written as plain sums.
    """

    def __init__(
        self, matrix: Ints, offsets: Ints, *, target: str, primitives: bool, effort: float = 1
    ) -> None:
        self._matrix, self._offsets, self._fabric = matrix, offsets, FAMILIES[target].carry_chain
        self._primitives, self._effort = primitives, effort
        self._plans: dict[tuple[Range, ...], tuple[list[int], list[Sum], Plan | None]] = {}

    def delay(self, path: Datapath, inputs: Sequence[Wire]) -> float:
        """The longest path in nanoseconds, if no register cuts it."""
        _, _, plan = self._plan(inputs)
        return schedule(plan, path.delays).delay if plan else 0

    def build(self, path: Datapath, inputs: Sequence[Wire], stages: int = 0) -> list[Wire]:
        """With ``stages``, that many equal ones take the place of those that the clock asks for."""
        rows, sums, plan = self._plan(inputs)
        if plan is None:
            return [Wire.constant(total.offset) for total in sums]
        first, start = max(inputs[row].ready for row in rows)
        wires = [path.at(inputs[row], first) for row in rows]
        if stages:
            timing = schedule_evenly(plan, path.delays, stages)
        else:
            timing = schedule(plan, path.delays, path.budget, start)
        path.adders += len(plan.graph.chains)
        outputs = [Signal(shape_of(*total.range), name=f"sum_{k}") for k, total in enumerate(sums)]
        self._place(path, plan, timing, wires, outputs)
        return [
            Wire.constant(low) if low == high else Wire(output, low, high, first + stage, arrival)
            for output, (_, (low, high)), (stage, arrival) in zip(
                outputs, sums, timing.outputs, strict=True
            )
        ]

    def _place(
        self, path: Datapath, plan: Plan, timing: Schedule, wires: list[Wire], outputs: list[Signal]
    ) -> None:
        bits = [bit_range(wire.value, 0, wire.bits) for wire in wires]
        loads = [path.loads(wires[0].stage + stage) for stage in range(timing.stages)]
        path.m.submodules += Sums(plan, timing, bits, outputs, loads, primitives=self._primitives)

    def _plan(self, inputs: Sequence[Wire]) -> tuple[list[int], list[Sum], Plan | None]:
        """The rows that matter. Padding and dead neurons are constants, and join the offsets."""
        ranges = tuple((wire.low, wire.high) for wire in inputs)
        if ranges not in self._plans:
            fixed = np.array([low * (low == high) for low, high in ranges], np.int64)
            offsets = (self._offsets + fixed @ self._matrix).tolist()
            used = np.count_nonzero(self._matrix, axis=1)
            rows = [row for row, (low, high) in enumerate(ranges) if low < high and used[row]]
            matrix, live = self._matrix[rows], [ranges[row] for row in rows]
            sums = exact_sums(matrix, offsets, live)
            # A padded convolution has a plan for each edge, and only the first gets every try.
            effort = self._effort / (1 + len(self._plans))
            plan = plan_matrix(matrix, live, sums, self._fabric, effort) if rows else None
            self._plans[ranges] = rows, sums, plan
        return self._plans[ranges]
