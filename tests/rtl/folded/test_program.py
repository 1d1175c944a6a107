from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hwgen.rtl.digits import signed_digits
from hwgen.rtl.engines.folded.codes import ShiftCodes
from hwgen.rtl.engines.folded.program import Program
from hwgen.rtl.engines.walk.buffers import place_tensors
from tests.networks import dense_network, random_network


@given(st.lists(st.integers(-(2**20), 2**20), min_size=1, max_size=12))
def test_codes_add_up_to_the_weights_in_the_fewest_terms(values):
    weights = np.array([values])
    codes = ShiftCodes.fitting([weights])
    rows = codes.encode(weights)
    signs, exponents = np.divmod(rows, 1 << codes.bits - 1)
    assert ((1 - 2 * signs) * ((1 << exponents) >> 1)).sum(axis=0).tolist() == values
    assert len(rows) == max(1, *(len(signed_digits(value)) for value in values))


def test_seven_exponents_take_four_bits():
    assert ShiftCodes.fitting([np.array([[96, -64, 1, 0]])]).bits == 4
    assert ShiftCodes.fitting([np.array([[128]])]).bits == 5


@pytest.mark.parametrize("seed", range(40))
def test_live_tensors_never_overlap(seed):
    network = random_network(seed)
    addresses, sizes = place_tensors(network, network.sizes[:-1]), network.sizes
    for index in range(len(network.layers)):
        needed = {k for layer in network.layers[index:] for k in layer.inputs if k <= index}
        for a, b in combinations(needed | ({index + 1} - {len(network.layers)}), 2):
            assert (
                addresses[a] + sizes[a] <= addresses[b] or addresses[b] + sizes[b] <= addresses[a]
            )


def test_depth_adds_no_activation_memory():
    assert Program(dense_network(0, (10,) * 12), 4, multiply=False).activation_words == 20
