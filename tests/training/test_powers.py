import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hwgen.training.powers import PAPER_EXPONENTS, exponent_range, freeze_largest, nearest_power


@given(st.floats(-20, 20))
def test_the_nearest_level_is_chosen(value):
    levels = np.array([0, *(sign * 2.0**e for sign in (1, -1) for e in range(-4, 3))])
    chosen = nearest_power(np.array(value), -4, 2)
    assert chosen in levels
    assert abs(chosen - value) <= np.abs(levels - value).min() + 1e-12


def test_the_range_follows_the_largest_weight_within_the_papers_format():
    assert exponent_range(np.array([0.1, -3.1]), 7, None) == (-4, 2)
    assert exponent_range(np.array([9.0]), 7, PAPER_EXPONENTS) == (-5, 1)
    assert exponent_range(np.array([0.2]), 7, PAPER_EXPONENTS) == (-6, -2)


def test_the_largest_freeze_first_and_stay_frozen():
    values, frozen = freeze_largest(
        np.array([0.3, -0.9, 0.1, 0.6]), np.zeros(4, bool), 0.5, (-3, 0)
    )
    assert values.tolist() == [0.3, -1, 0.1, 0.5]
    values[[0, 2]] = 0.7, 0.8
    assert freeze_largest(values, frozen, 0.75, (-3, 0))[0].tolist() == [0.7, -1, 1, 0.5]
