import json

import numpy as np
import pytest

from hwgen import golden
from hwgen import graph as g
from hwgen.errors import CheckError, InputError
from hwgen.network import save_network
from hwgen.quantize import quantize, sample_range
from tests.quantize.graphs import Builder, agreement, dense_graph, normal_samples

GRAPH = dense_graph()
SAMPLES = normal_samples(GRAPH, 1000)
FRESH = normal_samples(GRAPH, 5000, seed=2)


def terms(result):
    return sum(row["terms"] for row in result.layers)


@pytest.fixture(scope="module")
def result():
    return quantize(GRAPH, SAMPLES)


def test_defaults_meet_the_tolerance_and_warn_only_of_rare_classes(result):
    assert agreement(GRAPH, result.network, FRESH) >= 99
    (warning,) = result.warnings
    assert "of 1,000 samples, class 2 has 2, class 3 has 16." in warning
    assert result.agreement["samples"] == 500
    assert result.agreement["top1"] >= 99


def test_a_looser_tolerance_costs_less_and_still_holds():
    results = {t: quantize(GRAPH, SAMPLES, tolerance=t) for t in (0.3, 2, 15)}
    assert terms(results[0.3]) > terms(results[2]) > terms(results[15])
    assert all(agreement(GRAPH, r.network, FRESH) >= 100 - t for t, r in results.items())


def test_a_layer_that_hardly_matters_gets_fewer_terms():

    builder = Builder((10,)).dense(10, name="main")
    builder.dense(10, weights=builder.rng.normal(size=100) / 1000, bias=[0] * 10, name="side")
    graph = builder.add(g.Add, inputs=(1, 2)).graph()
    schemes = {row["name"]: row["scheme"] for row in quantize(graph, SAMPLES[:, :10]).layers}
    assert schemes["side"] == "shift"
    assert schemes["main"] in ("shift:3", "shift:4")


def test_same_arguments_give_the_same_file(result, tmp_path):
    save_network(result.network, tmp_path / "a.npz")
    save_network(quantize(GRAPH, SAMPLES.copy()).network, tmp_path / "b.npz")
    assert (tmp_path / "a.npz").read_bytes() == (tmp_path / "b.npz").read_bytes()


def test_report_rows_describe_the_network():
    result = quantize(GRAPH, SAMPLES, weights="shift", act_bits=8)
    assert json.loads(json.dumps(result.layers, allow_nan=False)) == result.layers
    first, weights = result.layers[0], result.network.layers[0].weights
    assert (first["kind"], first["activation"], first["act_bits"]) == ("dense", "relu", 8)
    assert (first["parameters"], first["terms"]) == (12 * 24 + 24, np.count_nonzero(weights))
    assert sum(first["histogram"]["counts"]) == weights.size
    assert 5 < first["error_pct"] < 25
    rich = quantize(GRAPH, SAMPLES, weights="fixed:16", act_bits=16).layers[0]
    assert rich["error_pct"] < 0.05
    assert len(rich["histogram"]["values"]) <= 65


@pytest.mark.parametrize(("count", "least"), [(1, 90), (2, 90), (5, 95), (40, 98.5)])
def test_few_samples_warn_and_still_give_a_usable_network(count, least):
    result = quantize(GRAPH, SAMPLES[:count])
    assert f"Too few calibration samples ({count})" in result.warnings[0]
    assert agreement(GRAPH, result.network, FRESH) >= least


def test_no_samples_warn_and_cover_the_range():
    result = quantize(GRAPH, None, input_range=(-2, 3))
    assert "No calibration samples" in result.warnings[0]
    assert "random inputs" in result.agreement["basis"]
    assert agreement(GRAPH, result.network, np.clip(FRESH, -2, 3)) >= 99


def test_samples_of_one_class_do_not_excuse_a_large_error():
    graph = Builder((12,)).dense(16).relu().dense(3, bias=[50, 0, 0]).graph()
    result = quantize(graph, SAMPLES)
    assert "every calibration sample in class 0" in result.warnings[0]
    # Against the outputs' spread: their size is mostly the bias, and would hide any error.
    network, exact = result.network, g.run(graph, FRESH)
    error = golden.decode(network, golden.run(network, golden.encode(network, FRESH))) - exact
    assert np.sqrt(np.mean(error**2)) < 0.05 * np.sqrt(exact.var(axis=0).mean())


@pytest.mark.parametrize("bias", [0, 1e6])
def test_a_regression_keeps_its_error_within_the_tolerance(bias):

    graph = Builder((12,)).dense(16).relu().dense(1, bias=[bias]).graph()
    result = quantize(graph, SAMPLES)
    network, exact = result.network, g.run(graph, FRESH)
    error = golden.decode(network, golden.run(network, golden.encode(network, FRESH))) - exact
    assert np.sqrt(np.mean(error**2)) < 0.012 * exact.std()
    assert result.warnings == ()


def cancelling_graph():
    """Two large channels whose small difference decides the class."""
    builder = Builder((2,)).dense(2, weights=[[1, 1], [1e-7, -1e-7]], bias=[0, 0], name="spread")
    return builder.dense(2, weights=[[1, -1], [-1, 1]], bias=[0, 0], name="subtract").graph()


def test_a_clear_failure_names_the_layer():
    with pytest.raises(CheckError, match=r"changes the class of \d+ of 500.*Layer 'subtract'"):
        quantize(cancelling_graph(), SAMPLES[:, :2])


def test_a_failure_on_few_samples_is_a_warning():
    *_, as_classes, as_values = quantize(cancelling_graph(), SAMPLES[:2, :2]).warnings
    assert "Layer 'subtract'" in as_classes
    assert as_values.startswith("If this model's task is regression: Outputs err")


def test_too_few_activation_bits_are_named():
    with pytest.raises(CheckError, match="--act-bits"):
        quantize(GRAPH, SAMPLES, act_bits=3)


def test_a_scheme_that_the_user_chose_only_warns():
    _, warning = quantize(GRAPH, SAMPLES, weights="fixed:2").warnings
    assert "above the tolerance" in warning and "--weights auto" in warning


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"act_bits": 1}, "--act-bits is 2 to 24"),
        ({"act_bits": 8.5}, "--act-bits is 2 to 24"),
        ({"tolerance": -1}, "--tolerance"),
        ({"tolerance": float("nan")}, "--tolerance"),
        ({"sigmoid": "soft"}, "No sigmoid"),
        ({"samples": None, "input_range": (1, 1)}, "the lower first"),
        ({"samples": None, "input_range": (0, np.inf)}, "finite"),
        ({"samples": SAMPLES[:0]}, "one or more samples"),
        ({"samples": SAMPLES[:, :3]}, r"shape \(12,\)"),
        ({"samples": np.where(np.arange(1000)[:, None] == 6, np.nan, SAMPLES)}, "sample 7"),
        ({"samples": SAMPLES * 1e200}, "units of the samples"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        quantize(GRAPH, **{"samples": SAMPLES, **options})


def test_weights_that_are_no_numbers_are_refused():
    graph = Builder((12,)).dense(1, weights=[np.nan] * 12, name="broken").graph()
    with pytest.raises(InputError, match="Layer 'broken' gives NaN"):
        quantize(graph, SAMPLES)


def test_made_up_samples_are_seeded_and_drive_averages():
    x = sample_range((200, 2), -3, 5, 100, seed=4)
    assert np.array_equal(x, sample_range((200, 2), -3, 5, 100, seed=4))
    assert x.shape == (100, 200, 2) and x.min() >= -3 and x.max() <= 5
    assert np.ptp(x.mean(axis=1)) > 5
