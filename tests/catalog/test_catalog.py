import json
import shutil
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from hwgen.catalog import ModelInfo, Statistics, find_recipe, recipe_names, shipped_folder
from hwgen.errors import InputError
from hwgen.frontend import read_keras
from hwgen.graph import Linear

SHIPPED = ["apnea-rr", "infant-fnn"]


def test_names():
    assert {"apnea-rr", "apnea-spo2", "eeg-prediction", "infant-fnn"} <= set(recipe_names())
    assert shipped_folder("../models/apnea-rr") is None
    with pytest.raises(InputError, match="hwgen train apnea-spo2"):
        shipped_folder("apnea-spo2")


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_weights_are_powers_of_two_and_come_from_their_recipe(name):
    folder, recipe = shipped_folder(name), find_recipe(name)
    info = ModelInfo.load(folder)
    assert recipe.network.schedule(info.training["settings"]) == recipe.training
    assert (info.split, info.seed, info.notes) == (recipe.split, recipe.seed, recipe.notes)
    assert info.features == info.open_dataset().feature_names()
    layers = [n for n in read_keras(folder / "model.keras").nodes if isinstance(n, Linear)]
    assert [layer.shape for layer in layers] == [(8,), (6,), (4,), (1,)]
    for layer in layers:
        mantissas, exponents = np.frexp(np.abs(layer.weights[layer.weights != 0]))
        assert (mantissas == 0.5).all() and np.ptp(exponents) < recipe.training.exponents


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_files_name_no_folder(name):
    with zipfile.ZipFile(shipped_folder(name) / "model.keras") as archive:
        text = archive.read("config.json") + archive.read("metadata.json")
    assert b"/" not in text + (shipped_folder(name) / "model.json").read_bytes()


def test_samples_keep_ranges_shares_and_correlations():
    rng = np.random.default_rng(0)
    y = (rng.random(4000) < 0.3).astype(int)
    shared = rng.normal(size=4000)
    x = np.column_stack([shared + 20 * y, np.exp(-shared + rng.normal(0, 0.3, 4000)), y * 0 + 7])
    statistics = Statistics.fit(x, y)
    drawn = statistics.sample(4000, 1)
    assert np.array_equal(drawn, statistics.sample(4000, 1))
    assert (drawn >= x.min(0) - 1e-3).all() and (drawn <= x.max(0) + 1e-3).all()
    assert (drawn[:, 0] > 10).mean() == pytest.approx(0.3, abs=0.03)
    normal = drawn[drawn[:, 0] < 10]
    assert np.corrcoef(normal[:, 0], np.log(normal[:, 1]))[0, 1] == pytest.approx(-0.96, abs=0.02)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 3}, "Upgrade hwgen"),
        ({"kind": "other"}, "didn't write it"),
        ({"seed": "one"}, "seed must be a whole number"),
        ({"features": ["a"]}, "don't match"),
        ({"defaults": {"engine": "x"}}, "defaults.engine"),
        ({"statistics": {"classes": []}}, "wrong size"),
    ],
)
def test_a_bad_model_file_is_refused(tmp_path, change, message):
    content = json.loads((shipped_folder("infant-fnn") / "model.json").read_text())
    (tmp_path / "model.json").write_text(json.dumps(content | change))
    with pytest.raises(InputError, match=message):
        ModelInfo.load(tmp_path)


@pytest.mark.parametrize(
    ("name", "chain"), [("apnea-cnn", "rhythm"), ("ecg-arrhythmia", "beats"), ("apnea-rr", None)]
)
def test_a_released_model_gets_its_signal_chain_and_keeps_it(tmp_path, name, chain):
    assert "chain" not in json.loads((shipped_folder(name) / "model.json").read_text())
    ModelInfo.load(shipped_folder(name)).save(tmp_path)
    assert json.loads((tmp_path / "model.json").read_text())["chain"] == chain
    assert ModelInfo.load(tmp_path).chain == find_recipe(name).chain == chain


def test_a_model_of_other_features_is_refused():
    info = replace(ModelInfo.load(shipped_folder("apnea-rr")), dataset_version=0)
    with pytest.raises(InputError, match="version 0"):
        info.open_dataset()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("batch =", "btach =", "training.btach is not one of"),
        ("batch = 128", "", "training.batch is missing"),
        ("batch = 128", "batch = 0", "batch must be from 1"),
        ('"standard"', '"z"', "must be standard or min-max"),
        ('"random"', '"odd"', "No split is called 'odd'"),
        ("[build]", "[augmentation]\nshift = true\n[build]", "augmentation is not one of"),
        ("[8, 6, 4]", "[8, 6", "Can't use the recipe"),
    ],
)
def test_a_mistake_in_a_recipe_is_named(tmp_path, old, new, message):
    path = shutil.copy(shipped_folder("infant-fnn") / "recipe.toml", tmp_path / "mine.toml")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        find_recipe(str(path))


def test_a_setting_of_another_kind_of_network_is_refused_in_python_too():
    dense, cnn = find_recipe("apnea-rr"), find_recipe("apnea-cnn")
    with pytest.raises(InputError, match="restarts is not one of"):
        replace(cnn, training=replace(cnn.training, restarts=2))
    with pytest.raises(InputError, match="can't take that"):
        replace(dense, augmentation=cnn.augmentation)


def test_the_network_table_chooses_the_network_whatever_the_data():
    cnn, sound = find_recipe("ecg-arrhythmia"), find_recipe("lung-sounds")
    mixed = replace(cnn, dataset=sound.dataset, split=sound.split, chain=None)
    assert type(mixed) is type(sound) and mixed.outline == cnn.outline
    assert mixed.layers[0] == sound.layers[0]
