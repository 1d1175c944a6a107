import numpy as np
import pytest

from hwgen.network import Format
from hwgen.rtl import to_verilog
from hwgen.rtl.adders.mapped import patterns
from hwgen.rtl.adders.mapped.cells import count_luts, map_cells
from hwgen.rtl.adders.mapped.pipeline import schedule, schedule_evenly
from hwgen.rtl.adders.mapped.planning import exact_sums, plan_matrix
from hwgen.rtl.adders.matrix_block import Matrix
from hwgen.rtl.datapath import shape_of
from hwgen.targets import FAMILIES
from tests.rtl.parallel.awkward import awkward_matrix, inputs_for

each_target = pytest.mark.parametrize("target", list(FAMILIES))


def planned(matrix, target, offsets=None, ranges=None, effort=0):
    matrix = np.array(matrix)
    ranges = ranges or [(0, 255)] * len(matrix)
    offsets = [0] * matrix.shape[1] if offsets is None else offsets.tolist()
    sums = exact_sums(matrix, offsets, ranges)
    return plan_matrix(matrix, ranges, sums, FAMILIES[target].carry_chain, effort)


def luts(plan):
    (family,) = (f for f in FAMILIES.values() if f.carry_chain is plan.graph.fabric)
    return count_luts(map_cells(plan, schedule(plan, family.delays), primitives=True), family.cells)


def assert_exact(plan, matrix, offsets, ranges):
    x = inputs_for(matrix, ranges, 60)
    nets = [np.zeros(len(x), np.int64)]
    for values, ends in zip(x.T, ranges, strict=True):
        nets += [values >> k & 1 for k in range(shape_of(*ends).width)]

    def value(bit):
        return nets[bit >> 1] ^ bit & 1

    for chain in plan.graph.chains:
        total = value(chain.carry_in)
        total = total + sum(value(b) << k for k, place in enumerate(chain.places) for b in place)
        nets += [total >> k & 1 for k in range(len(chain.nets))]
    for bits, expected in zip(plan.outputs, (x @ matrix + offsets).T, strict=True):
        found = sum(value(bit) << k for k, bit in enumerate(bits))
        np.testing.assert_array_equal(found, expected % (1 << len(bits)))


@each_target
def test_awkward_matrices_are_exact(target):
    for seed in range(60):
        matrix, offsets, ranges = awkward_matrix(seed)
        plan = planned(matrix, target, offsets, ranges, effort=0.2 * (seed % 4 == 0))
        assert_exact(plan, matrix, offsets, ranges)


@each_target
def test_a_matrix_of_several_bands_is_exact(target, monkeypatch):
    monkeypatch.setattr(patterns, "_PAIRS_A_BAND", 500)
    matrix = np.random.default_rng(0).integers(-127, 128, (20, 4))
    assert_exact(planned(matrix, target), matrix, 0, [(0, 255)] * 20)


@each_target
def test_the_largest_weights_are_exact(target):
    matrix = np.array([[2**31 - 1, 0x2AAAAAAA], [-(2**30), -0x15555555]])
    assert_exact(planned(matrix, target, ranges=[(0, 1)] * 2), matrix, 0, [(0, 1)] * 2)


@pytest.mark.parametrize("weights", [[1, 1], [1, 1, 1]])
def test_the_7_series_adds_two_or_three_bytes_at_a_lut_a_bit(weights):
    assert luts(planned(np.c_[weights], "artix7")) == 8


@each_target
def test_terms_that_a_shift_keeps_apart_are_wires(target):
    assert luts(planned([[1], [256]], target)) == 0


@each_target
def test_a_similar_column_is_derived(target):
    column = np.random.default_rng(0).integers(-127, 128, 16)
    alone = luts(planned(np.c_[column], target))
    both = planned(np.c_[column, 2 * column + np.eye(16, dtype=int)[3]], target)
    assert luts(both) < alone + 25


@each_target
def test_sharing_and_more_tries_save_luts(target):
    matrix = np.random.default_rng(0).integers(-127, 128, (6, 6))
    apart = sum(luts(planned(matrix[:, [k]], target)) for k in range(6))
    quick, best = (planned(matrix, target, effort=effort) for effort in (0, 0.4))
    assert best.graph.luts < quick.graph.luts
    assert luts(quick) < 0.95 * apart


def test_no_stage_of_several_chains_misses_its_budget():
    plan, delays = (
        planned(np.random.default_rng(0).integers(-127, 128, (8, 2)), "ecp5"),
        FAMILIES["ecp5"].delays,
    )
    whole = schedule(plan, delays)
    cut = schedule(plan, delays, budget=6)
    assert whole.stages == 0 < cut.stages
    assert max(arrival for _, arrival in cut.nets) <= 6
    even = schedule_evenly(plan, delays, 2)
    assert {stage for stage, _ in even.nets} == {0, 1}
    assert max(arrival for _, arrival in even.nets) < 0.7 * whole.delay


@pytest.mark.parametrize(("target", "cell"), [("artix7", "LUT6_2"), ("ice40", "SB_CARRY")])
def test_the_block_is_repeatable_and_defines_no_primitive(target, cell):
    matrix = np.array([[3, -5], [7, 1], [2, 9]])
    first, second, portable = (
        to_verilog(Matrix(matrix, Format(4, False), target=chosen), "m")
        for chosen in (target, target, None)
    )
    assert first == second
    assert f"  {cell} " in first
    assert f"module {cell}" not in first
    assert cell not in portable
