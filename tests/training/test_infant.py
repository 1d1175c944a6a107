import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from hwgen import golden
from hwgen.catalog import find_recipe
from hwgen.flow import open_design
from hwgen.frontend import from_keras_model
from hwgen.quantize import quantize
from hwgen.quantize.schemes import parse_kbit
from hwgen.training.backend import load_tensorflow
from hwgen.training.fitted import round_parameters
from hwgen.training.fitting import fit
from tests.cli.test_commands import hwgen
from tests.datasets.reader_logs import write_labelled_logs


@pytest.mark.parametrize("name", ["dorefa:2", "mantissa:16"])
def test_a_k_bit_model_builds_to_what_was_trained(name):
    load_tensorflow()
    from hwgen.training.export import to_keras

    recipe = find_recipe("infant-cnn")
    recipe = replace(
        recipe,
        network=replace(recipe.network, filters=8, hidden=(16, 8)),
        training=replace(recipe.training, constraint=name, epochs=20, batch=64, learning_rate=0.01),
    )
    x = np.random.default_rng(0).normal((20, 25), (12, 7), (1000, 2))
    y = (x[:, 0] > x[:, 1]).astype(np.int64)
    (fitted,) = fit(recipe, [x], y, [np.arange(len(y))], lambda done, loss: None)
    result = quantize(from_keras_model(to_keras(fitted)), x, weights=name)
    network = result.network
    codes = golden.trace(network, golden.encode(network, x))
    last_hidden = codes[-2] * fitted.scheme.step
    kernel, bias = fitted.parameters[-2:]
    assert not result.warnings
    assert np.array_equal((last_hidden @ kernel + bias)[:, 0], fitted.logits(x))
    assert np.mean(golden.classify(network, codes[-1]) == y) > 0.9


@pytest.mark.parametrize("name", ["dorefa:2", "dorefa:8", "mantissa:2", "mantissa:8"])
def test_tensorflow_rounds_as_numpy_does(name):
    load_tensorflow()
    from hwgen.training import kbit

    scheme, rng = parse_kbit(name), np.random.default_rng(0)
    kernel, bias = rng.normal(0, 0.5, (2, 20, 6)), rng.normal(0, 0.5, (2, 1, 6))
    found = kbit.round_layer(scheme, kernel, bias, first=True)
    for own, expected in zip(found, round_parameters(scheme, [kernel[1], bias[1]]), strict=True):
        assert np.array_equal(own[1], expected)
    assert np.array_equal(kbit.activate(scheme, kernel), scheme.activate(kernel))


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
