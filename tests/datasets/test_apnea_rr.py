import numpy as np
import pytest

from hwgen.datasets import DATASETS, MissingData, apnea_ecg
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


def test_labels_come_from_the_answer_sheet_without_apn(tmp_path):
    (tmp_path / "event-2-answers").write_text(f"x01\n 0 {'N' * 60}\n 1 AAN\n\nx02\n 0 AN")
    assert apnea_ecg.read_labels(tmp_path / "x01")[1].tolist() == [0] * 60 + [1, 1, 0]
    starts, labels = apnea_ecg.read_labels(tmp_path / "x02")
    assert (starts.tolist(), labels.tolist()) == ([0, 60], [1, 0])


def test_the_real_answer_sheet_matches_the_annotations(data_root, tmp_path):
    folder = data_root / "apnea-ecg"
    (tmp_path / apnea_ecg.ANSWERS).write_bytes((folder / apnea_ecg.ANSWERS).read_bytes())
    total = 0
    for name in apnea_ecg.TEST:
        labels = apnea_ecg.read_labels(tmp_path / name)
        assert np.array_equal(labels, apnea_ecg.read_labels(folder / name))
        total += len(labels[1])
    assert total == 17_268


def test_nights_with_equal_particulars_are_one_person(data_root):
    text = (data_root / "apnea-ecg/additional-information.txt").read_text(errors="replace")
    people = {}
    for cells in map(str.split, text.splitlines()):
        if len(cells) == 12 and cells[0] in apnea_ecg.TRAINING + apnea_ecg.TEST:
            people.setdefault(tuple(cells[8:]), set()).add(apnea_ecg.person(cells[0]))
    assert len(people) == 32
    assert all(len(numbers) == 1 for numbers in people.values())
