from dataclasses import replace

import numpy as np
import pytest

from hwgen import golden
from hwgen import graph as g
from hwgen.errors import InputError
from hwgen.quantize import parse_scheme, quantize
from hwgen.quantize.schemes import parse_kbit
from hwgen.quantize.trained import run_trained
from hwgen.window import Window

SCHEMES = [f"{rule}:{bits}" for rule in ("dorefa", "mantissa") for bits in range(2, 17)]
X = np.random.default_rng(1).normal((20, -3), (12, 2), (400, 2))


def trained_graph(scheme, seed=0):
    """A pointwise convolution and two dense layers, as k-bit training leaves them."""
    rng, step = np.random.default_rng(seed), scheme.input_step
    gain, offset = np.array([0.1, 0.4]), np.array([-2, 1.25])
    nodes = [g.Affine(name="scaling", inputs=(0,), shape=(2,), gain=gain, offset=offset)]
    for positions, fan_in, width, reach in ((2, 1, 5, 1), (1, 10, 6, 1), (1, 6, 1, 2)):
        weights = scheme.trained(rng.normal(0, reach / 2, (1, 1, fan_in, width)), reach)
        unit, step = step * scheme.step * reach, scheme.step
        shape = (positions * width,)
        nodes.append(
            g.Linear(
                name=f"layer{len(nodes)}",
                inputs=(len(nodes),),
                shape=shape,
                window=Window.pointwise(positions, fan_in),
                weights=weights,
                bias=np.rint(rng.uniform(0, 0.4, width) / unit) * unit,
            )
        )
        common = {"name": "activation", "inputs": (len(nodes),), "shape": shape}
        nodes.append(g.Relu(**common, max_value=scheme.cap) if width > 1 else g.Sigmoid(**common))
    graph = g.Graph(
        name="k-bit", input_shape=(2,), nodes=tuple(nodes), parameters=83, probability=True
    )
    # Centred on a sample, so that both classes occur and some logits are exactly 0.
    logits = run_trained(replace(graph, nodes=graph.nodes[:-1]), scheme, X)
    nodes[-2] = replace(nodes[-2], bias=nodes[-2].bias - np.sort(logits, axis=0)[300])
    return replace(graph, nodes=tuple(nodes))


@pytest.mark.parametrize("bits", [2, 3, 8])
def test_dorefa_is_equations_8_to_10_but_for_a_constant(bits):
    scheme, levels = parse_kbit(f"dorefa:{bits}"), 2**bits - 1
    latent = np.random.default_rng(0).normal(0, 1, 500)
    squashed = np.tanh(latent) / (2 * np.abs(np.tanh(latent)).max()) + 0.5
    weights = 2 * np.round(levels * squashed) / levels - 1
    assert np.allclose(scheme.trained(latent, 1.0) / scheme.cap, weights)
    activations = np.round(levels * np.clip(latent, 0, 1)) / levels
    assert np.allclose(scheme.activate(latent * scheme.cap) / scheme.cap, activations)


@pytest.mark.parametrize(("k", "b"), [(2, 0), (4, 1), (8, -2)])
def test_mantissa_is_equation_11(k, b):
    scheme, x = parse_kbit(f"mantissa:{k}"), np.random.default_rng(0).normal(0, 2.0**b, 500)

    def equation(values, b):
        whole = np.clip(np.round(values * 2.0 ** (k - b - 1)), -(2 ** (k - 1)), 2 ** (k - 1) - 1)
        return 2.0 ** (b - k + 1) * whole

    assert np.array_equal(scheme.trained(x, 2.0**b), equation(x, b))
    assert np.array_equal(scheme.activate(x), equation(np.maximum(x, 0), 0))


@pytest.mark.parametrize("name", SCHEMES)
def test_the_integers_compute_what_was_trained(name):
    scheme = parse_scheme(name)
    graph = trained_graph(scheme)
    result = quantize(graph, X, weights=name)
    network, x = result.network, np.vstack([X, 100 * X[:20]])
    codes = golden.trace(network, golden.encode(network, x))
    for tensor, end in ((1, 3), (2, 5)):
        hidden = run_trained(replace(graph, nodes=graph.nodes[:end]), scheme, x)
        assert np.array_equal(codes[tensor] * scheme.step, hidden)
    scores = run_trained(graph, scheme, x)
    assert np.array_equal(golden.classify(network, codes[-1]), g.classify(graph, scores))
    assert np.abs(golden.decode(network, codes[-1]) - scores).max() < 0.005
    assert not result.warnings
    assert [layer["act_bits"] for layer in result.layers[:2]] == [scheme.activation.bits] * 2
    assert all(len(np.unique(layer.weights)) <= 2**scheme.bits for layer in network.layers)


@pytest.mark.parametrize("sigmoid", ["accurate", "paper"])
def test_the_least_negative_logit_is_class_0(sigmoid):
    scheme = parse_scheme("dorefa:12")
    graph = trained_graph(scheme)
    *before, last, end = graph.nodes
    lowered = replace(last, bias=last.bias - 2 * scheme.step**2)
    classes = []
    for own in (graph, replace(graph, nodes=(*before, lowered, end))):
        network = quantize(own, X, weights="dorefa:12", sigmoid=sigmoid).network
        classes.append(golden.classify(network, golden.run(network, golden.encode(network, X))))
        assert np.array_equal(classes[-1], g.classify(own, run_trained(own, scheme, X)))
    assert classes[0].sum() > classes[1].sum()


@pytest.mark.parametrize("name", ["dorefa:6", "mantissa:6"])
def test_other_weights_are_fitted_to_the_grid_with_a_warning(name):
    result = quantize(trained_graph(parse_scheme("dorefa:16")), X, weights=name, tolerance=10)
    assert "hwgen train --weights" in result.warnings[0]
    weights = result.network.layers[1].weights
    assert np.array_equal(parse_scheme(name).nearest(weights), weights)
    assert result.agreement["top1"] > 90


def test_other_activation_widths_are_not_passed_off_as_trained():
    graph = trained_graph(parse_scheme("dorefa:4"))
    assert not quantize(graph, X, weights="dorefa:4", act_bits=4).warnings
    assert "--act-bits" in quantize(graph, X, weights="dorefa:4", act_bits=8).warnings[0]


@pytest.mark.parametrize("text", ["dorefa", "dorefa:1", "mantissa:33", "dorefa:4.5", "dorefa:"])
def test_a_bad_width_is_refused(text):
    with pytest.raises(InputError, match="N from 2 to 16"):
        parse_scheme(text)


def test_over_16_bits_run_in_software_only():
    with pytest.raises(InputError, match="software only"):
        parse_scheme("dorefa:32")
    scheme = parse_kbit("dorefa:32")
    graph = trained_graph(scheme)
    near = X[np.abs(X - X.mean(0)).max(1) < 20]
    assert np.allclose(run_trained(graph, scheme, near), g.run(graph, near), atol=1e-7)
