import json
from dataclasses import replace

import numpy as np
import pytest

from hwgen import golden
from hwgen import graph as g
from hwgen.errors import InputError
from hwgen.network import Neurons, save_network
from hwgen.quantize import quantize
from hwgen.spiking import (
    ENCODERS,
    SpikingOptions,
    convert,
    load_rates,
    save_rates,
    to_network,
    to_rates,
)
from hwgen.spiking.integer import round_layer
from hwgen.spiking.paper_mapping import layer_rate, scaled_for
from hwgen.spiking.simulate import currents
from tests.quantize.graphs import Builder, agreement, dense_graph, normal_samples
from tests.spiking.graphs import balanced, residual_graph

GRAPH = balanced(dense_graph())
SAMPLES, UNSEEN = normal_samples(GRAPH, 400), normal_samples(GRAPH, 400, seed=2)


def network_for(graph=GRAPH, samples=SAMPLES, **options):
    return to_network(to_rates(graph, samples, SpikingOptions(**options)))


def neurons(network):
    return [layer for layer in network.layers if isinstance(layer, Neurons)]


def saved(network, path):
    save_network(network, path)
    return path.read_bytes()


@pytest.mark.parametrize("encoder", ENCODERS)
def test_every_encoder_keeps_the_classes_of_a_residual_network(encoder):
    graph = residual_graph()
    network = network_for(graph, normal_samples(graph, 200), encoder=encoder, steps=100)
    assert agreement(graph, network, normal_samples(graph, 200, seed=2)) > 85


def test_agreement_rises_with_the_steps():
    few, some, many = (agreement(GRAPH, network_for(steps=t), UNSEEN) for t in (4, 25, 200))
    assert few < some < many and some > 85 and many > 94


def test_the_default_beats_the_papers_mapping_which_beats_chance():
    paper = network_for(mapping="paper")
    assert {(layer.reset, layer.initial) for layer in neurons(paper)} == {("zero", 0)}
    assert 50 < agreement(GRAPH, paper, UNSEEN) < agreement(GRAPH, network_for(), UNSEEN)


def test_the_papers_factors_follow_its_equations():
    plain = to_rates(GRAPH, SAMPLES, SpikingOptions(steps=10))
    scaled = scaled_for(plain, {2: 1.0, 3: 2.0, 4: 4.0}, threshold=0.5)
    factors = [
        0.5 * after.synapses[0].weights.max() / before.synapses[0].weights.max()
        for before, after in zip(plain.layers, scaled.layers, strict=True)
    ]
    assert [layer_rate(depth, 4) for depth in (1, 2, 3, 4)] == [0.375, 0.25, 0.125, 0.125]
    # The first layer's full rate stands for 10 steps times the threshold.
    second = 0.1 + 0.5 / 6 / (2 / 5)
    for found, wanted in zip(
        factors, (0.1, second, 0.1 + 0.5 / 6 / (4 / (2.5 / second))), strict=True
    ):
        np.testing.assert_allclose(found, wanted)


def test_a_sigmoids_probability_is_the_second_score():
    builder = Builder((6,)).dense(16).relu().dense(1)
    balanced(builder.graph())
    graph = builder.add(g.Sigmoid).graph(probability=True)
    x = normal_samples(graph, 400)
    network = network_for(graph, x)
    scores = golden.decode(network, golden.run(network, golden.encode(network, x)))
    assert network.classes == 2 and agreement(graph, network, x) > 92
    assert np.abs(scores[:, 1] - g.run(graph, x)[:, 0]).mean() < 0.06


def test_logits_far_below_zero_still_fire():
    graph = balanced(dense_graph())
    graph.nodes[-1].bias[...] -= 100
    assert agreement(graph, network_for(graph), UNSEEN) > 85


def test_a_capped_relu_saturates_at_full_rate():
    graph = balanced(Builder((12,)).dense(24).relu(max_value=0.5).dense(3).graph(softmax=True))
    rates = to_rates(graph, SAMPLES, SpikingOptions())
    assert rates.layers[0].scale.max() == 0.5
    assert agreement(graph, to_network(rates), UNSEEN) > 85


@pytest.mark.parametrize("bits", [2, 4, 8, 16])
def test_weights_fill_their_format_and_membranes_are_no_wider_than_needed(bits):
    for layer in neurons(network_for(weights=f"fixed:{bits}")):
        assert 1 << bits - 2 <= np.abs(layer.synapses[0].weights).max() < 1 << bits - 1
        assert 8 * layer.threshold <= layer.membrane.high and layer.membrane.bits <= bits + 6


def test_rounding_keeps_each_channels_mean_current():
    rates = to_rates(GRAPH, SAMPLES, SpikingOptions(weights="fixed:16"))
    coarse = replace(rates, options=SpikingOptions(weights="fixed:4"))
    trains, exact = {1: rates.encoding.drive(SAMPLES, 25)}, rates.layers[0]
    rounded = round_layer(exact, coarse, trains)
    drift = (currents(rounded, trains) - currents(exact, trains)).mean(axis=(0, 1, 2))
    # A bias alone would leave a quarter of a unit on average.
    assert np.abs(drift).mean() * rounded.unit < 0.12
    layer = to_network(replace(coarse, layers=(rounded, *rates.layers[1:]))).layers[1]
    np.testing.assert_allclose(
        layer.synapses[0].weights / layer.threshold, rounded.synapses[0].weights
    )


def test_leak_and_threshold_are_relative_to_the_calibrated_threshold():
    changed = network_for(leak=0.1, threshold=2, reset="subtract")
    for plain, layer in zip(neurons(network_for()), neurons(changed), strict=True):
        assert (layer.threshold, layer.leak) == (2 * plain.threshold, round(plain.threshold / 10))
        assert np.array_equal(layer.synapses[0].weights, plain.synapses[0].weights)


def test_a_saved_network_gives_the_same_bytes_and_serves_other_steps(tmp_path):
    rates = to_rates(GRAPH, SAMPLES, SpikingOptions())
    save_rates(rates, tmp_path / "rates.npz")
    tuned = load_rates(tmp_path / "rates.npz")
    result = convert(GRAPH, None, SpikingOptions(), tuned=tuned)
    assert saved(result.network, tmp_path / "a") == saved(network_for(), tmp_path / "b")
    assert result.warnings == ()
    other = convert(GRAPH, SAMPLES, SpikingOptions(steps=60, weights="fixed:6"), tuned=tuned)
    assert other.network.steps == 60 and other.agreement["top1"] > 85


def test_a_tuned_network_serves_only_its_own_model_and_encoder():
    tuned = to_rates(GRAPH, SAMPLES, SpikingOptions())
    with pytest.raises(InputError, match="other weights"):
        convert(dense_graph(seed=1), SAMPLES, SpikingOptions(), tuned=tuned)
    with pytest.raises(InputError, match="--encoder gaussian"):
        convert(GRAPH, SAMPLES, SpikingOptions(encoder="isi"), tuned=tuned)
    (warning,) = convert(GRAPH, SAMPLES, SpikingOptions(reset="zero"), tuned=tuned).warnings
    assert "--reset subtract" in warning
    (warning,) = convert(GRAPH, SAMPLES, SpikingOptions(steps=10), tuned=tuned).warnings
    assert "--steps 25" in warning


def test_the_result_has_the_quantisers_form():
    result = convert(GRAPH, SAMPLES, SpikingOptions())
    reference = quantize(GRAPH, SAMPLES, weights="fixed:8", tolerance=100)
    assert json.loads(json.dumps(result.layers)) == result.layers
    assert [row["kind"] for row in result.layers] == ["encoder", *["dense"] * 3, "counter"]
    assert result.layers[1].keys() == reference.layers[1].keys()
    assert result.agreement.keys() == reference.agreement.keys()
    assert abs(result.agreement["top1"] - agreement(GRAPH, result.network, UNSEEN)) < 8


@pytest.mark.parametrize(
    ("samples", "options", "warning"),
    [
        (None, {}, "No calibration samples"),
        (SAMPLES[:1], {}, "Too few calibration samples (1)"),
        (np.zeros((3, 12)), {"mapping": "paper"}, "Too few calibration samples (3)"),
        (SAMPLES, {"steps": 1}, "changes the class of"),
        (SAMPLES, {"leak": 0.9}, "leave out --leak"),
    ],
)
def test_warnings(samples, options, warning):
    assert warning in " ".join(convert(GRAPH, samples, SpikingOptions(**options)).warnings)


@pytest.mark.parametrize("samples", [SAMPLES[:, :5], SAMPLES[:0], SAMPLES * np.nan, SAMPLES * 1e60])
def test_unusable_samples_are_refused(samples):
    with pytest.raises(InputError):
        convert(GRAPH, samples, SpikingOptions())


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("steps", steps) for steps in (0, 1025, 2.5)],
        *[("leak", leak) for leak in (-0.1, 1, float("nan"))],
        *[("threshold", threshold) for threshold in (0, float("inf"))],
        *[("weights", weights) for weights in ("shift", "fixed:1", "fixed:17")],
        *[(name, "other") for name in ("encoder", "mapping", "reset", "pool")],
    ],
)
def test_a_bad_option_is_named(name, value):
    with pytest.raises(InputError, match=f"--{name} is"):
        SpikingOptions(**{name: value})
