import numpy as np
import pytest

from hwgen.datasets import DATASETS
from hwgen.errors import InputError
from tests.datasets.nights import write_bellypatch

DATASET = DATASETS["bellypatch"]


@pytest.fixture
def folder(tmp_path):
    write_bellypatch(tmp_path)
    return tmp_path


def test_the_stray_label_is_reported_and_breathing_is_class_0(folder):
    train, test = (DATASET.load(folder, part, "random", 0) for part in ("train", "test"))
    assert (len(train.y), len(test.y)) == (299, 100)
    assert "row 7 (label 9)" in train.notes[0]
    assert np.array_equal(train.x[:, 0] > 20, train.y == 1)
    assert not set(train.groups) & set(test.groups)


def test_the_seed_decides_the_split(folder):
    first, again, other = (DATASET.load(folder, "test", "random", s).groups for s in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize(("split", "shared"), [("random", True), ("distinct", False)])
def test_only_the_distinct_split_keeps_duplicates_together(folder, split, shared):
    train, test = (DATASET.load(folder, part, split, 0) for part in ("train", "test"))
    twins = np.isin(test.x[:, 0], train.x[:, 0]).sum()
    assert twins == test.counts["test_rows_also_in_training"]
    assert (twins > 0) == shared


def test_tables_that_dont_match_are_refused(folder):
    write_bellypatch(folder / "other", rows=300)
    (folder / "other/DVTTarget1.xlsx").replace(folder / "DVTTarget1.xlsx")
    with pytest.raises(InputError, match="row for row"):
        DATASET.load(folder, "train", "random", 0)
    (folder / "FreshDVT2.xlsx").write_bytes(b"PK")
    with pytest.raises(InputError, match="as a workbook"):
        DATASET.load(folder, "train", "random", 0)
