"""From a user's Keras model to simulated hardware."""

import numpy as np
import pytest

import hwgen
from hwgen import golden
from hwgen.flow.build import BuildWarning
from hwgen.flow.engine_choice import engine_candidates
from hwgen.flow.options import BuildOptions
from hwgen.frontend import from_keras_model
from hwgen.quantize import quantize
from hwgen.rtl import EngineOptions, component
from tests.frontend.random_models import random_keras_model, randomise
from tests.networks import dense_network
from tests.rtl.simulation import assert_matches_golden

keras = pytest.importorskip("keras")
HOSTILE = 'a"; $finish; <script>[exec ls] é\n'


@pytest.mark.parametrize("seed", range(10))
def test_random_models_reach_both_engines_faithfully(seed):
    model = random_keras_model(seed)
    graph = from_keras_model(model)
    x = np.random.default_rng(seed).normal(size=(300, *graph.input_shape))
    network = quantize(graph, x, weights="shift:4", act_bits=12).network
    codes, wanted = golden.encode(network, x), np.asarray(model(x)).reshape(len(x), -1)
    error = golden.decode(network, golden.run(network, codes)) - wanted
    assert np.sqrt(np.mean(error**2)) < 0.03 * np.sqrt(np.mean(wanted**2)) + 1e-3
    for options in (EngineOptions(), EngineOptions(engine="folded", pes=3)):
        assert_matches_golden(network, component(network, options), codes[:2])


@pytest.fixture(scope="module")
def model():
    layers = [
        keras.Input((8, 2)),
        keras.layers.Conv1D(4, 3, padding="same", activation="relu", name=HOSTILE),
        keras.layers.MaxPooling1D(),
        keras.layers.Flatten(),
        keras.layers.Dense(3, activation="softmax"),
    ]
    return randomise(keras.Sequential(layers, name="mine"))


def test_a_live_model_builds_and_its_names_stay_text(model, tmp_path):
    x = np.random.default_rng(0).normal(size=(3000, 8, 2))
    names = ["=1+1", HOSTILE, "c"]
    design = hwgen.build(
        model, calibration=x[:2000], pes=4, class_names=names, until="verify", out=tmp_path / "d"
    )
    assert design.report["verification"]["mismatches"] == 0
    assert design.report["verification"]["real_vectors"] > 0
    assert design.class_names == tuple(names)
    unseen = x[2000:]
    assert np.mean(design.classify(unseen) == np.argmax(model(unseen), axis=1)) >= 0.99
    assert "$finish;" not in (design.path / "rtl/hwgen_top.v").read_text()
    assert "<script>[exec" not in (design.path / "report.html").read_text()


def test_a_file_without_samples_builds_with_a_warning(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model.save("my model.keras")
    with pytest.warns(BuildWarning, match="calibration"):
        design = hwgen.build(
            "my model.keras", input_range=(-2, 2), pes=1, weights="shift:2", until="rtl"
        )
    assert design.path == tmp_path / "build/my model-artix7"


@pytest.mark.parametrize(
    ("sizes", "target", "first"),
    [
        ((16, 8, 2), "artix7", ("parallel", None)),
        ((200, 64, 10), "artix7", ("folded", 16)),
        ((4000, 2), "artix7", ("folded", 2)),
        ((64, 16, 2), "ice40", ("folded", 8)),
    ],
)
def test_auto_unrolls_only_what_is_small(sizes, target, first):
    best = engine_candidates(dense_network(0, sizes), BuildOptions(target=target))[0]
    assert (best.engine, best.pes) == first
