import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from hwgen import golden
from hwgen.catalog import find_recipe
from hwgen.flow import open_design
from hwgen.flow.source import load_source
from hwgen.frontend import from_keras_model
from hwgen.quantize import quantize
from hwgen.quantize.schemes import parse_kbit
from hwgen.quantize.trained import run_trained
from tests.datasets.reader_logs import write_labelled_logs
from tests.training.fitting import fit_rows, hwgen


@pytest.mark.parametrize("name", ["dorefa:2", "mantissa:16"])
def test_a_k_bit_model_builds_to_what_was_trained(name):
    from hwgen.training.networks import keras_model, set_weights

    recipe = find_recipe("infant-cnn")
    recipe = replace(
        recipe,
        network=replace(recipe.network, filters=8, hidden=(16, 8)),
        training=replace(recipe.training, constraint=name, epochs=20, batch=64, learning_rate=0.01),
    )
    x = np.random.default_rng(0).normal((20, 25), (12, 7), (1000, 2))
    y = (x[:, 0] > x[:, 1]).astype(np.int64)
    graph, scheme = fit_rows(recipe, x, y).graph, parse_kbit(name)
    set_weights(model := keras_model(recipe, x), graph)
    result = quantize(from_keras_model(model), x, weights=name)
    network = result.network
    codes = golden.trace(network, golden.encode(network, x))
    last, logits = graph.nodes[-2], run_trained(replace(graph, nodes=graph.nodes[:-1]), scheme, x)
    assert not result.warnings
    assert np.array_equal(codes[-2] * scheme.step @ last.weights[0, 0] + last.bias, logits)
    assert np.mean(golden.classify(network, codes[-1]) == y) > 0.9


@pytest.mark.parametrize("name", ["dorefa:2", "dorefa:8", "mantissa:2", "mantissa:8"])
def test_tensorflow_rounds_as_numpy_does(name):
    from hwgen.training.operations import run_nodes
    from hwgen.training.parts import KBitRounding

    scheme, rng, graph = parse_kbit(name), np.random.default_rng(0), load_source("infant-fnn").graph
    part, relu = KBitRounding(graph, scheme), graph.nodes[2]
    kernel, bias = rng.normal(0, 0.5, (2, 1, 1, 2, 8)), rng.normal(0, 0.5, (2, 8))
    found = part.weights("2", kernel, bias)
    for own, expected in zip(found, part.final("2", kernel[1], bias[1], {}), strict=True):
        assert np.array_equal(own[1], expected)
    values = rng.normal(0, 0.5, (2, 20, 8))
    capped = run_nodes([replace(relu, inputs=(0,), max_value=scheme.cap)], [values])[1]
    assert np.array_equal(part.output(3, capped, None), scheme.activate(values))
    assert np.array_equal(part.output(1, 6 * values, None), scheme.round_input(6 * values))


def test_from_raw_logs_through_tuning_to_predictions(tmp_path):
    logs, model, table = write_labelled_logs(tmp_path / "logs"), tmp_path / "m", tmp_path / "p.csv"
    tuning = ["--grid", "learning_rate=1e-9,0.01", "--grid", "batch=16", "--folds", 2]
    options = [*tuning, "--epochs", 1, "--patience", 1, "--spiking", "none", "--json"]
    record = json.loads(
        hwgen("train", "infant-cnn", "--data", logs, "--out", model, *options).stdout
    )
    assert record["grid"]["best"] == 1 and record["settings"]["batch"] == 16
    assert record["counts"] == {"logs": 2, "reads": 1500}
    assert (
        json.loads(hwgen("evaluate", model, "--data", logs, "--json").stdout)["integer"]["accuracy"]
        > 99
    )
    hwgen("predict", model, logs / "b.csv", "--output", table)
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert (len(rows), rows[500]["start_s"]) == (800, "20")
    assert [row["label"] for row in rows[499:501]] == ["breathing", "not breathing"]


def test_the_shipped_model_is_the_papers_size():
    graph = open_design("infant-cnn").graph
    assert graph.parameters == 46_129 and graph.probability
