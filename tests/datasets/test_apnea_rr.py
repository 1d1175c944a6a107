import shutil
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from hwgen.catalog import ModelInfo, shipped_folder
from hwgen.datasets import DATASETS, MissingData, apnea
from hwgen.flow.held_out import require_held_out
from hwgen.formats.wfdb.files import read_beats
from tests.datasets.nights import write_night

DATASET = DATASETS["apnea-rr"]


def test_the_folder_is_found_as_publishers_and_users_lay_it_out(tmp_path, monkeypatch):
    for index, inside in enumerate(
        ["", "apnea-ecg", "apnea-ecg/1.0.0", "apnea-ecg-database-1.0.0"]
    ):
        root = tmp_path / str(index)
        write_night(root / inside, "a01", [0])
        monkeypatch.setenv("HWGEN_DATA", str(root))
        assert DATASET.locate(None, "train") == DATASET.locate(root, "train") == root / inside
    with pytest.raises(MissingData, match="hwgen data fetch apnea-ecg"):
        DATASET.locate(None, "test")


def test_a_partial_copy_says_what_is_missing(tmp_path):
    for name in ("x01", "x02"):
        write_night(tmp_path, name, [0, 1, 1])
    found = DATASET.load(tmp_path, "test", "official", 0)
    assert found.y.tolist() == [0, 1, 1] * 2
    assert "Only 2 of the 35" in found.notes[0]
    # x01 is the person of a07.
    assert DATASET.load(tmp_path, "test", "unseen-people", 0).counts["nights"] == 1


def test_no_unseen_person_is_linked_to_a_training_night(tmp_path):
    # x22 is x35, which has the particulars of c01. x17 has those of x22.
    for name, minutes in (("x17", 2), ("x22", 3), ("x35", 4), ("x02", 5)):
        write_night(tmp_path, name, [0] * minutes)
    assert len(DATASET.load(tmp_path, "test", "unseen-people", 0).y) == 5
    assert len(DATASET.load(tmp_path, "test", "official", 0).y) == 14


@pytest.mark.parametrize("pair", apnea.SAME_NIGHT)
def test_two_cuts_of_a_night_are_one_person(pair):
    assert apnea.person(pair[0]) == apnea.person(pair[1])


def test_a_stored_model_is_scored_on_the_people_who_are_unseen(tmp_path):
    stored = shutil.copytree(shipped_folder("apnea-rr"), tmp_path / "model")
    replace(ModelInfo.load(stored), split="unseen-people").save(stored)
    for name in ("x02", "x17", "x22"):
        write_night(tmp_path / "data", name, [0, 1, 1])
    held = require_held_out(ModelInfo.load(stored), tmp_path / "data")
    assert held.counts["nights"] == 1 and held.labels.tolist() == [0, 1, 1]


def test_the_listed_pairs_are_the_nights_that_share_beats(data_root):
    """Among 70 nights, a run of 24 equal intervals with 8 different lengths is no accident."""
    first_with, shared = {}, Counter()
    for name in apnea.TRAINING + apnea.TEST:
        intervals = np.diff(np.rint(100 * read_beats(data_root / "apnea-ecg" / name)))
        runs = sliding_window_view(intervals.astype(np.uint8), 24)
        # Runs that start on a long interval are enough, and both cuts choose the same ones.
        for run in runs[runs[:, 0] > runs[:, 1:].max(axis=1)]:
            if len(set(run)) >= 8 and (other := first_with.setdefault(bytes(run), name)) != name:
                shared[other, name] += 1
    assert sorted(shared) == list(apnea.SAME_NIGHT)


def test_labels_come_from_the_answer_sheet_without_apn(tmp_path):
    (tmp_path / "event-2-answers").write_text(f"x01\n 0 {'N' * 60}\n 1 AAN\n\nx02\n 0 AN")
    assert apnea.read_labels(tmp_path / "x01")[1].tolist() == [0] * 60 + [1, 1, 0]
    starts, labels = apnea.read_labels(tmp_path / "x02")
    assert (starts.tolist(), labels.tolist()) == ([0, 60], [1, 0])


def test_the_real_answer_sheet_matches_the_annotations(data_root, tmp_path):
    folder = data_root / "apnea-ecg"
    (tmp_path / apnea.ANSWERS).write_bytes((folder / apnea.ANSWERS).read_bytes())
    total = 0
    for name in apnea.TEST:
        labels = apnea.read_labels(tmp_path / name)
        assert np.array_equal(labels, apnea.read_labels(folder / name))
        total += len(labels[1])
    assert total == 17_268


def test_nights_with_equal_particulars_are_one_person(data_root):
    text = (data_root / "apnea-ecg/additional-information.txt").read_text(errors="replace")
    people = {}
    for cells in map(str.split, text.splitlines()):
        if len(cells) == 12 and cells[0] in apnea.TRAINING + apnea.TEST:
            people.setdefault(tuple(cells[8:]), set()).add(apnea.person(cells[0]))
    assert len(people) == 32
    assert all(len(numbers) == 1 for numbers in people.values())
