import itertools

import numpy as np
import pytest

from hwgen import golden
from hwgen.network import Arithmetic, Format, Linear
from hwgen.quantize import quantize
from hwgen.quantize.lower.bounds import accumulator_bits, sum_bounds
from hwgen.window import Window
from tests.quantize.graphs import normal_samples, random_graph


def extreme_sums(layer, formats, sizes):
    """The sums of the inputs that push each output furthest, found by probing the layer."""
    if not isinstance(layer, Linear):
        pairs = zip(formats, sizes, strict=True)
        return golden.layer_sums(layer, [np.repeat([[f.low], [f.high]], n, 1) for f, n in pairs])
    (format,), (size,) = formats, sizes
    gains = golden.layer_sums(layer, [np.eye(size, dtype=np.int64)]) - layer.bias
    rising = gains.reshape(size, -1).T > 0
    return golden.layer_sums(layer, [np.where([*rising, *~rising], format.high, format.low)])


@pytest.mark.parametrize("seed", range(40))
def test_reported_accumulators_hold_the_worst_input_and_no_more(seed):
    graph = random_graph(seed)
    result = quantize(graph, normal_samples(graph, 20), weights="shift:2", act_bits=8)
    network = result.network
    for layer, row in zip(network.layers, result.layers, strict=True):
        if not isinstance(layer, Arithmetic):
            assert row["accumulator_bits"] is None
            continue
        formats = [network.formats[tensor] for tensor in layer.inputs]
        sums = extreme_sums(layer, formats, [network.sizes[tensor] for tensor in layer.inputs])
        least, most = sum_bounds(layer, formats)
        assert (least.min(), most.max()) == (sums.min(), sums.max())
        needed = Format.holding(min(sums.min(), -1), sums.max())
        assert row["accumulator_bits"] == needed.bits


def test_bounds_match_every_possible_input():
    layer = Linear(
        name="padded",
        inputs=(0,),
        shape=(2, 2),
        format=Format(8, True),
        shift=np.array([0]),
        window=Window((2, 1, 2), (2, 1), kernel=(3, 1), before=(1, 0)),
        weights=np.random.default_rng(0).integers(-9, 10, (3, 1, 2, 2)),
        bias=np.array([100, -7]),
    )
    codes = np.array(list(itertools.product(range(-4, 4), repeat=4)))
    sums = golden.layer_sums(layer, [codes]).reshape(-1, 2)
    assert np.array_equal(sum_bounds(layer, [Format(3, True)]), [sums.min(0), sums.max(0)])
    assert accumulator_bits(layer, [Format(3, True)]) == 9
