"""The vectorised model against plain loops over Python's unbounded integers."""

from fractions import Fraction
from itertools import product
from math import floor

import numpy as np
import pytest

from hwgen import golden
from hwgen.network import Format, Linear, Pool
from hwgen.window import Window
from tests.networks import dense_network, network_of, random_codes, random_network


def loop_sums(layer, codes):
    window, sums = layer.window, []
    image = codes.reshape(window.input).tolist()
    for row, column, channel in np.ndindex(*window.output, layer.size // window.positions):
        terms = []
        for i, j in product(*map(range, window.kernel)):
            y = row * window.stride[0] + i * window.dilation[0] - window.before[0]
            x = column * window.stride[1] + j * window.dilation[1] - window.before[1]
            if not (0 <= y < window.input[0] and 0 <= x < window.input[1]):
                continue
            if isinstance(layer, Pool):
                terms.append(image[y][x][channel])
                continue
            weights = layer.weights[i, j, :, channel].tolist()
            first = channel // (layer.channels // layer.groups) * len(weights)
            terms += [w * image[y][x][first + k] for k, w in enumerate(weights)]
        if isinstance(layer, Linear):
            terms.append(int(layer.bias[channel]))
        sums.append(max(terms, default=0) if getattr(layer, "kind", "") == "max" else sum(terms))
    return sums


def test_windows_match_plain_loops():
    checked = 0
    for network in map(random_network, range(60)):
        tensors = golden.trace(network, random_codes(network, 5))
        for layer in network.layers:
            if isinstance(layer, Linear | Pool):
                codes = tensors[layer.inputs[0]]
                assert golden.layer_sums(layer, [codes])[4].ravel().tolist() == loop_sums(
                    layer, codes[4]
                )
                checked += 1
    assert checked > 50


@pytest.mark.parametrize("bits", [8, 13, 20, 28])
def test_sums_stay_exact_beyond_each_mantissa(bits):
    rng = np.random.default_rng(bits)
    layer = Linear(
        name="wide",
        inputs=(0,),
        shape=(2,),
        format=Format(32, True),
        shift=np.zeros(1, np.int64),
        window=Window.pointwise(1, 9),
        weights=rng.integers(1 << bits - 1, 1 << bits, (1, 1, 9, 2)),
        bias=np.array([1, 0]),
    )
    codes = random_codes(network_of((9,), Format(bits, False), [layer]), 5)[4:]
    assert golden.layer_sums(layer, [codes]).ravel().tolist() == loop_sums(layer, codes[0])


@pytest.mark.parametrize("shift", [0, 1, 3])
def test_halves_round_up(shift):
    values = range(-40, 40)
    expected = [floor(Fraction(value, 2**shift) + Fraction(1, 2)) for value in values]
    assert golden.round_shift(np.array(values), np.array([shift])).tolist() == expected


def test_inputs_saturate_and_ties_go_to_the_lowest_class():
    network = dense_network(0)
    values = np.array([[1e308, -1e308, 127.4, -0.5, 0.5, -1.6]])
    assert golden.encode(network, values).tolist() == [[127, -128, 127, 0, 1, -2]]
    assert golden.classify(network, np.array([[3, 7, 7], [2, 2, 2]])).tolist() == [1, 0]
