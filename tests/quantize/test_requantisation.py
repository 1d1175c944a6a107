import numpy as np
import pytest

from hwgen import golden
from hwgen import graph as g
from hwgen.quantize import quantize
from tests.quantize.graphs import Builder


@pytest.mark.parametrize("slope", [0, 0.01, 0.25, 0.3, 2.5, -0.5])
@pytest.mark.parametrize("cap", [None, 0, 0.3, 6, 1e30])
@pytest.mark.parametrize("threshold", [0, 1.1, -0.7, 1e9])
def test_every_relu_option_matches_at_every_input_code(slope, cap, threshold):
    graph = Builder((1,)).relu(negative_slope=slope, max_value=cap, threshold=threshold).graph()
    network = quantize(graph, None, input_range=(-8, 8), weights="shift", act_bits=10).network
    port = network.input
    x = (np.arange(port.format.low, port.format.high + 1)[:, None] - port.zero_point) * port.scale
    # Within rounding of the threshold, either side of the jump is right.
    x = x[(np.abs(x[:, 0]) <= 8) & (np.abs(x[:, 0] - threshold) > network.output.scale[0] / 2)]
    exact = g.run(graph, x)
    result = golden.decode(network, golden.run(network, golden.encode(network, x)))
    rounding = network.output.scale[0] * (1 + abs(slope)) / 2
    assert np.abs(result - exact).max() <= rounding + 2e-4 * np.abs(exact).max()
