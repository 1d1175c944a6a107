"""Many awkward matrices side by side, on Yosys's models of each target's primitives."""

import shutil

import cocotb
import pytest
from amaranth import Module, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge

from hwgen.rtl.adders.mapped.matrix import MappedMatrix
from hwgen.rtl.datapath import Datapath, Wire, fit, shape_of
from hwgen.targets import FAMILIES
from sim.bench import drive, parameter, read, simulate
from tests.rtl.parallel.awkward import awkward_matrix, inputs_for

STAGES, VECTORS = 2, 40


class Matrices(wiring.Component):
    def __init__(self, target, count):
        self.target, self.cases = target, [awkward_matrix(seed) for seed in range(count)]
        ports = {}
        for k, (matrix, _, _) in enumerate(self.cases):
            ports |= {f"x{k}_{row}": In(signed(8)) for row in range(len(matrix))}
            ports |= {f"y{k}_{column}": Out(signed(32)) for column in range(matrix.shape[1])}
        super().__init__(ports)

    def elaborate(self, platform):
        m = Module()
        for k, (matrix, offsets, ranges) in enumerate(self.cases):
            inputs = []
            for row, ends in enumerate(ranges):
                value = Signal(shape_of(*ends))
                m.d.comb += value.eq(fit(getattr(self, f"x{k}_{row}"), value.shape()))
                inputs.append(Wire(value, *ends))
            mapped = MappedMatrix(matrix, offsets, target=self.target, primitives=True, effort=0.2)
            sums = mapped.build(Datapath(m, delays=FAMILIES[self.target].delays), inputs, STAGES)
            m.d.comb += [getattr(self, f"y{k}_{c}").eq(total.value) for c, total in enumerate(sums)]
        return m


@cocotb.test()
async def every_sum_is_exact_after_its_stages(dut):
    cases = [awkward_matrix(seed) for seed in range(parameter("count"))]
    inputs = [inputs_for(matrix, ranges, VECTORS) for matrix, _, ranges in cases]
    Clock(dut.clk, 10, "ns").start()
    for cycle in range(VECTORS):
        await FallingEdge(dut.clk)
        for k, ((matrix, offsets, _), x) in enumerate(zip(cases, inputs, strict=True)):
            if cycle >= STAGES:
                found = [read(getattr(dut, f"y{k}_{c}"), signed=True) for c in range(len(offsets))]
                assert found == (x[cycle - STAGES] @ matrix + offsets).tolist(), f"seed {k}"
            drive(dut, **{f"x{k}_{row}": value for row, value in enumerate(x[cycle])})


@pytest.mark.parametrize("target", list(FAMILIES))
def test_mapped_matrices(target, tmp_path, monkeypatch):
    # For so few cycles an interpreter is quicker.
    count = 6
    if shutil.which("iverilog"):
        monkeypatch.setenv("HWGEN_SIMULATOR", "icarus")
        count = 16
    assert simulate(Matrices(target, count), __file__, tmp_path, count=count) == 1
