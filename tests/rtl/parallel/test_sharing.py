import numpy as np
from amaranth import Module, Signal
from amaranth.hdl import Fragment
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from hwgen.rtl.adders.cse import share
from hwgen.rtl.adders.matrix import ConstantMatrix
from hwgen.rtl.datapath import Datapath, Wire
from hwgen.rtl.digits import digit_counts, signed_digits

matrices = arrays(np.int64, array_shapes(min_dims=2, max_dims=2), elements=st.integers(-300, 300))


def rebuilt(plan, rows):
    forms = list(np.eye(rows, dtype=np.int64))
    for pattern in plan.sums:
        left, right = pattern.shifts
        forms.append((forms[pattern.left] << left) + pattern.sign * (forms[pattern.right] << right))
    zero = np.zeros(rows, np.int64)
    columns = [
        sum((t.sign * (forms[t.source] << t.shift) for t in ts), zero) for ts in plan.outputs
    ]
    return np.array(columns).T


@given(st.integers(-(2**40), 2**40))
def test_signed_digits_are_canonical(value):
    digits = signed_digits(value)
    assert sum(sign << exponent for exponent, sign in digits) == value
    assert all(gap > 1 for gap in np.diff([exponent for exponent, _ in digits]))
    assert digit_counts(np.array(value)) == len(digits)


@given(matrices)
def test_sharing_keeps_the_matrix(matrix):
    np.testing.assert_array_equal(rebuilt(share(matrix, 8), len(matrix)), matrix)


def test_a_matrix_of_several_bands_keeps_its_value():
    matrix = np.random.default_rng(0).integers(-127, 128, (200, 2))
    np.testing.assert_array_equal(rebuilt(share(matrix, 8), len(matrix)), matrix)


def test_a_shifted_and_negated_column_is_free():
    column = np.array([1, 4, -2, 16])
    plan = share(np.stack([column, -4 * column], axis=1), 8)
    assert len(plan.sums) == 3
    assert [len(terms) for terms in plan.outputs] == [1, 1]


@given(matrices)
def test_ranges_are_exact(matrix):
    m = Module()
    inputs = [Wire.of(Signal(5)) for _ in matrix]
    sums = ConstantMatrix(matrix, np.full(matrix.shape[1], -7)).build(Datapath(m), inputs)
    Fragment.get(m, None)
    assert [wire.low for wire in sums] == (31 * np.minimum(matrix, 0).sum(axis=0) - 7).tolist()
    assert [wire.high for wire in sums] == (31 * np.maximum(matrix, 0).sum(axis=0) - 7).tolist()
