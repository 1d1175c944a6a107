import numpy as np
import pytest

from hwgen.errors import InputError
from hwgen.flow import open_design
from hwgen.flow.held_out import find_labelled, held_out, save_held_out
from hwgen.flow.scoring import score
from tests.datasets.nights import make_beats, write_bellypatch, write_night


@pytest.fixture(scope="module")
def apnea():
    return open_design("apnea-rr")


@pytest.fixture(scope="module")
def infant():
    return open_design("infant-fnn")


@pytest.mark.parametrize(
    ("name", "samples", "majority", "least"),
    [("apnea-rr", 17_268, 62.1, 84.5), ("infant-fnn", 25_278, 82.0, 97.0)],
)
def test_shipped_models_reach_their_accuracy(data_root, name, samples, majority, least):
    design = open_design(name)
    result = score(design.graph, design.network, held_out(design.info, data_root))
    assert result["samples"] == samples == np.sum(result["integer"]["confusion"])
    assert result["majority"]["accuracy"] == pytest.approx(majority, abs=0.5)
    assert result["integer"]["accuracy"] >= max(least, result["float"]["accuracy"] - 0.5)


def test_unjudged_minutes_count_as_wrong_and_changed_data_is_read_again(apnea, tmp_path):
    beats = write_night(tmp_path, "x01", [0] * 12)
    whole = score(apnea.graph, apnea.network, held_out(apnea.info, tmp_path))
    assert whole["integer"]["accuracy"] == 100
    write_night(tmp_path, "x01", [0] * 12, beats=beats[beats < 540])
    held = held_out(apnea.info, tmp_path)
    cut = score(apnea.graph, apnea.network, held)
    assert (cut["samples"], cut["unjudged"], len(held.x), len(held.y)) == (12, 3, 9, 9)
    assert (cut["integer"]["accuracy"], cut["majority"]["accuracy"]) == (75, 100)


def test_made_up_swings_are_told_from_regular_breathing(apnea, tmp_path):
    for name, label in (("x01", 0), ("x02", 1)):
        write_night(tmp_path, name, [label] * 10, beats=make_beats([label] * 10))
    assert score(apnea.graph, apnea.network, held_out(apnea.info, tmp_path))["float"]["auc"] > 95


def test_missing_data_is_an_error_only_where_it_was_named(apnea, tmp_path, monkeypatch):
    monkeypatch.delenv("HWGEN_DATA", raising=False)
    assert held_out(apnea.info, None) is None
    monkeypatch.setenv("HWGEN_DATA", str(tmp_path))
    assert held_out(apnea.info, None) is None
    with pytest.raises(InputError, match="lacks the apnea-ecg"):
        held_out(apnea.info, tmp_path)


def test_a_random_split_is_not_drawn_from_other_rows(infant, tmp_path):
    write_bellypatch(tmp_path)
    with pytest.raises(InputError, match="other data than this model was trained on"):
        held_out(infant.info, tmp_path)


@pytest.mark.parametrize("y", [[0, 1, 1], [[0.0], [1.0], [1.0]], [[1, 0], [0, 1], [0, 1]]])
def test_a_users_own_labels(infant, tmp_path, y):
    np.savez(tmp_path / "own.npz", x=[[8, 28], [30, 5], [8, 28]], y=y)
    held = find_labelled(None, infant.network.input.shape, infant.task, tmp_path / "own.npz")
    assert score(infant.graph, infant.network, held)["integer"]["confusion"] == [[1, 0], [1, 1]]
    save_held_out(held, tmp_path / "saved")
    assert find_labelled(
        None, infant.network.input.shape, infant.task, tmp_path / "saved"
    ).y.tolist() == [0, 1, 1]


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({}, "arrays x and y"),
        ({"y": [0, 2]}, "2 at index 1"),
        ({"y": [0, 0.5]}, "0.5 at index 1"),
        ({"y": [0]}, r"must hold class numbers .* of shape \(2,\)"),
        ({"y": ["a", "b"]}, "'y' is no array of real numbers"),
        ({"y": np.array([0, None])}, "pickled objects"),
    ],
)
def test_bad_labels_are_refused(infant, tmp_path, arrays, message):
    np.savez(tmp_path / "own.npz", x=np.ones((2, 2)), **arrays)
    with pytest.raises(InputError, match=message):
        find_labelled(None, infant.network.input.shape, infant.task, tmp_path / "own.npz")


def test_a_keras_design_asks_for_labelled_inputs(infant):
    with pytest.raises(InputError, match=r"--data FILE\.npz"):
        find_labelled(None, infant.network.input.shape, infant.task, None)
