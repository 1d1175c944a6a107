import shutil
import sys
from dataclasses import replace

import numpy as np
import pytest

from hwgen.catalog import ModelInfo, find_recipe, shipped_folder
from hwgen.commands.predict.predictions import classify_files
from hwgen.errors import InputError, ToolError
from hwgen.flow import open_design
from hwgen.flow.held_out import held_out
from hwgen.flow.scoring import score
from hwgen.frontend import read_keras
from hwgen.graph import Linear
from hwgen.training import train
from hwgen.training.validation import assign_folds
from tests.datasets.nights import write_bellypatch, write_night, write_spo2_night


def recipe(name, split=None, seed=0, **settings):
    found = find_recipe(name)
    schedule = replace(found.training, **settings)
    return replace(found, split=split or found.split, seed=seed, training=schedule)


def layers(folder):
    return [node for node in read_keras(folder / "model.keras").nodes if isinstance(node, Linear)]


def weights(folder):
    return np.concatenate([layer.weights.ravel() for layer in layers(folder)])


def are_powers(values):
    return np.isin(np.frexp(np.abs(values))[0], (0, 0.5)).all()


@pytest.fixture
def table(tmp_path):
    write_bellypatch(tmp_path / "data")
    return tmp_path / "data"


def test_the_papers_recipe_from_records_to_segments(tmp_path):
    for seed, name in enumerate(["a01", "a02", "c01"]):
        write_spo2_night(tmp_path, name, [0, 1, 1, 0, 0] * 2, seed)
    info = train(recipe("apnea-spo2", epochs=60), tmp_path / "model", tmp_path)
    assert info.layers == (2, 8, 6, 4, 1)
    assert len(info.training["cross_validation"]["by_fold"]) == 10
    assert info.training["cross_validation"]["segment_accuracy"] > 90
    for layer in layers(tmp_path / "model"):
        codes = 64 * np.append(layer.weights, layer.bias)
        assert are_powers(codes) and (codes == codes.round()).all() and np.abs(codes).max() < 256

    design = open_design(tmp_path / "model")
    result = score(design.graph, design.network, held_out(design.info, tmp_path))
    assert (result["samples"], result["segments"]["samples"]) == (270, 9)
    assert result["segments"]["integer"]["accuracy"] == 100
    (night,) = classify_files(design, [tmp_path / "a01er.hea"])
    assert night.classes.tolist() == [0, 1, 1, 0, 0] * 2


def test_the_seed_decides_the_weights_and_the_split_is_found_again(tmp_path, table):
    for name, seed in (("first", 5), ("again", 5), ("other", 6)):
        train(recipe("infant-fnn", "distinct", seed, folds=0), tmp_path / name, table)
    first, again, other = (weights(tmp_path / name) for name in ("first", "again", "other"))
    assert are_powers(first) and np.array_equal(first, again) and not np.array_equal(first, other)

    design = open_design(tmp_path / "first")
    held = held_out(design.info, table)
    trained_on = design.info.open_dataset().load(table, "train", "distinct", 5)
    assert design.info.training["samples"] == len(trained_on.y) == 399 - len(held.y)
    assert not np.isin(held.x[:, 0], trained_on.x[:, 0]).any()
    result = score(design.graph, design.network, held)
    assert result["split"] == "distinct" and result["integer"]["accuracy"] > 97


def test_test_nights_never_reach_the_training(tmp_path):
    for seed, name in enumerate(["a01", "a02"]):
        write_night(tmp_path, name, [0] * 6 + [1] * 6, seed)
    (tmp_path / "x01.qrs").write_bytes(b"unreadable")
    (tmp_path / "x01.apn").write_bytes(b"unreadable")
    info = train(recipe("apnea-rr", augmentations=1, folds=2), tmp_path / "model", tmp_path)
    assert info.training["samples"] == 24 and info.training["accuracy"] > 90
    assert are_powers(weights(tmp_path / "model"))


def test_an_earlier_model_survives_an_interruption_and_keeps_its_card(tmp_path, table):
    out = shutil.copytree(shipped_folder("infant-fnn"), tmp_path / "model")
    before = {path.name: path.read_bytes() for path in out.iterdir()}

    def interrupt(done, loss):
        raise KeyboardInterrupt

    free = recipe("infant-fnn", constraint="none", folds=0)
    with pytest.raises(KeyboardInterrupt):
        train(free, out, table, on_step=interrupt)
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before
    train(free, out, table)
    assert not are_powers(weights(out)) and "weights" not in ModelInfo.load(out).defaults
    assert "build.weights had no effect" in ModelInfo.load(out).training["notes"][-1]
    assert (out / "README.md").read_bytes() == before["README.md"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["data", "model"]


def test_a_foreign_folder_is_refused(table):
    with pytest.raises(InputError, match="is no model from"):
        train(recipe("infant-fnn"), table, table)


def test_one_class_is_refused(tmp_path):
    write_night(tmp_path, "c01", [0] * 3)
    with pytest.raises(InputError, match="no sample of 'apnea'"):
        train(recipe("apnea-rr"), tmp_path / "model", tmp_path)


def test_a_missing_tensorflow_names_the_extra(tmp_path, table, monkeypatch):
    monkeypatch.setitem(sys.modules, "tensorflow", None)
    with pytest.raises(ToolError, match=r"hwgen\[train\]"):
        train(recipe("infant-fnn"), tmp_path / "model", table)


def test_a_group_stays_in_one_fold():
    folds = assign_folds(np.arange(12).repeat(3), 4, 0).reshape(12, 3)
    assert (folds == folds[:, :1]).all() and np.bincount(folds[:, 0]).tolist() == [3] * 4
