import numpy as np
import pytest

from hwgen import golden
from hwgen import graph as g
from hwgen.network import Linear, Pool
from hwgen.quantize import quantize
from hwgen.window import Window
from tests.quantize.graphs import (
    Builder,
    agreement,
    dense_graph,
    integer_outputs,
    normal_samples,
    output_error,
)


def check(graph, shape_samples=lambda x: x, **options):
    """Quantises, and holds the result to the float graph on fresh inputs."""
    x, fresh = (shape_samples(normal_samples(graph, 1500, seed)) for seed in (1, 2))
    result = quantize(graph, x, **options)
    assert agreement(graph, result.network, fresh) >= 99
    assert output_error(graph, result.network, fresh) < 0.03
    return result


def test_features_in_very_different_units():
    spread, mean = np.array([1e-6, 1, 1e5, 2]), np.array([0, 1e6, -3e5, 1])
    graph = Builder((4,)).affine(1 / spread, -mean / spread).dense(8).relu().dense(3).graph()
    network = check(graph, lambda x: x * spread + mean).network
    assert len(network.layers) == 2
    assert network.input.format.bits <= 12


@pytest.mark.parametrize("padded", [False, True])
def test_leading_affine_with_zero_and_negative_gains(padded):
    window = Window((6, 1, 3), (6 if padded else 4, 1), kernel=(3, 1), before=(int(padded), 0))
    builder = Builder((6, 3)).affine([-2, 0, 0.5], [3, 1.5, -4])
    check(builder.linear(window, (window.positions, 4)).relu().flatten().dense(3).graph())


def test_input_far_from_zero_behind_a_reshape():
    builder = Builder((8,)).add(g.Reshape, (8, 1))
    graph = builder.dense(2, weights=[1, -2], bias=[-1e5, 2e5]).relu().flatten().dense(3).graph()
    assert check(graph, lambda x: x + 1e5).network.input.format.bits <= 11


@pytest.mark.parametrize("value", [0, 1, -1e4])
def test_constant_feature(value):
    graph = Builder((5,)).affine([1] * 5, [0, 0, 0, 0, -value]).dense(8).relu().dense(3).graph()
    check(graph, lambda x: np.where(np.arange(5) == 4, value, x))


def test_dead_channels_and_huge_biases():
    builder = Builder((6,))
    weights = builder.rng.normal(size=(6, 8)) * [1, 1, 1, 0, 0, 1, 1, 1e-20]
    builder.dense(8, weights=weights, bias=[0, 0, 0, 0, 2, -1e20, 1e6, 1]).relu()
    mixing = builder.rng.normal(size=(8, 3))
    result = check(builder.dense(3, weights=mixing, bias=-1e6 * mixing[6]).graph())
    assert max(row["accumulator_bits"] for row in result.layers) <= 32


@pytest.mark.parametrize("size", [1e-12, 1e12])
def test_tiny_and_huge_values(size):
    graph = Builder((6,)).dense(8, bias=[0] * 8).relu().dense(3, bias=[0] * 3).graph()
    check(graph, lambda x: x * size)


def test_bytes_pass_the_port_unchanged():
    graph = Builder((10,)).affine([1 / 255] * 10, [0] * 10).dense(3).graph()
    x = np.random.default_rng(0).integers(0, 256, (100, 10))
    network = quantize(graph, x, weights="shift:2", act_bits=8).network
    assert np.array_equal(golden.encode(network, x), x)


def test_a_ceiling_in_the_data_costs_no_codes():
    graph = dense_graph()
    x = np.clip(normal_samples(graph, 500), 0, 1)
    port = quantize(graph, x, weights="shift:2", act_bits=8).network.input
    assert port.scale.tolist() == [1 / 255]


@pytest.mark.parametrize(
    "builder",
    [Builder((4,)), Builder((2, 2)).flatten(), Builder((3,)).affine([1, -2, 3], [0, 1, 0])],
)
def test_graph_without_arithmetic(builder):
    assert len(check(builder.graph()).network.layers) == 1


def test_average_needs_no_weights_before_a_dense_layer():
    builder = Builder((7, 3)).dense(6).relu()
    window = Window((7, 1, 6), (1, 1), kernel=(7, 1))
    graph = builder.add(g.Pool, (6,), window=window, kind="average").dense(3).graph()
    assert [type(layer) for layer in check(graph).network.layers] == [Linear, Pool, Linear]


@pytest.mark.parametrize("kind", [g.Sigmoid, g.Tanh])
@pytest.mark.parametrize("bias", [-9, 0, 9])
def test_flat_ends_of_a_final_curve_keep_the_winner(kind, bias):
    graph = Builder((6,)).dense(4, bias=[bias / (1 + (kind is g.Tanh))] * 4).add(kind).graph()
    network = quantize(graph, normal_samples(graph, 1000)).network
    assert agreement(graph, network, normal_samples(graph, 2000, seed=2)) >= 99


@pytest.mark.parametrize("kind", [g.Sigmoid, g.Tanh])
def test_hidden_curves(kind):
    check(Builder((8,)).dense(12).add(kind).dense(12).add(kind).dense(4).graph(softmax=True))


@pytest.mark.parametrize("gain", [0.01, 1, 300])
@pytest.mark.parametrize("hard", [False, True])
def test_probability_decides_at_one_half(hard, gain):
    builder = Builder((5,))
    builder.dense(1, weights=builder.rng.normal(size=5) * gain, bias=[0.5 * hard])
    builder = builder.relu(max_value=1.0) if hard else builder.add(g.Sigmoid)
    graph = builder.graph(probability=True)
    network = quantize(graph, normal_samples(graph, 1000)).network
    assert agreement(graph, network, normal_samples(graph, 3000, seed=2)) >= 99
    assert network.threshold * network.output.scale[0] == 0.5


def test_paper_sigmoid_is_used_on_request():
    graph = Builder((5,)).dense(1).add(g.Sigmoid).graph(probability=True)
    result = quantize(graph, normal_samples(graph, 500), weights="fixed:12", sigmoid="paper")
    assert result.network.layers[0].activation.breaks == (128, 256, 512)
    assert output_error(graph, result.network, normal_samples(graph, 500, seed=2)) < 0.08


def test_outputs_leave_room_beyond_the_calibration_range():
    graph = Builder((40,)).dense(3, weights=np.tile([1, 1.1, 1.05], (40, 1))).graph()
    network = quantize(graph, normal_samples(graph, 500)).network
    # Each input is ordinary, but together they give three times any calibration sample's sum.
    outputs = integer_outputs(network, np.full((1, 40), 1.5))
    assert golden.classify(network, outputs).tolist() == [1]
