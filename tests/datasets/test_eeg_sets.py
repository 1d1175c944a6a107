import shutil
import tracemalloc

import numpy as np
import pytest
from scipy.io import savemat

from hwgen.datasets import MissingData, get_dataset, on_disk
from hwgen.datasets.eeg.seizure_windows import THIRDS
from tests.datasets.recordings import summary_text, tones, write_case, write_edf

SEIZURES, PREDICTION, DELHI = map(
    get_dataset, ("chbmit-seizures", "chbmit-prediction", "eeg-delhi")
)


def test_detection_from_the_publishers_files(tmp_path):
    write_case(tmp_path, "chb05", seizures=3, seconds=2)
    write_edf(tmp_path / "chb05/chb05_11.edf", tones(40, channels=1), ["ECG"])
    train, test = (SEIZURES.load(tmp_path, part, "third-3", 0) for part in ("train", "test"))
    assert (set(train.groups), set(test.groups)) == ({5001}, {5002})
    assert "chb05_11.edf" in train.notes[0]
    assert test.y.tolist() == [0] * 5 + [1] * 5
    assert ((train.x.std(axis=(1, 2, 3)) > 30) == train.y).all()


def test_a_real_clip_gives_the_windows_of_the_ready_cut_segment(tmp_path, data_root):
    (case := tmp_path / "chb01").mkdir()
    shutil.copy(data_root / "chbmit/edf-clips/chb01_03_Seizure.edf", case / "chb01_03.edf")
    (case / "chb01-summary.txt").write_text(summary_text([("chb01_03.edf", 0, 41, [(1, 41)])]))
    clip, cut = (SEIZURES.load(f, "test", "third-1", 0) for f in (case, data_root / "chbmit"))
    np.testing.assert_allclose(clip.x[clip.y == 1], cut.x[5:10], atol=1e-9)


@pytest.mark.parametrize(
    ("dataset", "groups", "windows"), [(SEIZURES, 17, [85, 85]), (DELHI, 146, [196, 96])]
)
def test_the_real_thirds_test_everything_once(data_root, dataset, groups, windows):
    folder = dataset.locate(data_root, "test")
    tests = [dataset.load(folder, "test", split, 0) for split in THIRDS]
    assert sum(len(set(test.groups)) for test in tests) == groups
    assert np.bincount(np.concatenate([test.y for test in tests])).tolist() == windows
    trained = set(dataset.load(folder, "train", THIRDS[2], 0).groups)
    assert trained == set(tests[0].groups) | set(tests[1].groups)


def test_a_delhi_segment_never_counts_twice(tmp_path):
    rng = np.random.default_rng(0)
    first, other = rng.integers(-99, 99, (2, 1024, 1))
    for stage, number, signal in (
        ("ictal", 1, first),
        ("ictal", 40, first),
        ("preictal", 40, other),
    ):
        (tmp_path / stage).mkdir(exist_ok=True)
        savemat(tmp_path / stage / f"{stage}{number}.mat", {stage: signal})
    test = DELHI.load(tmp_path, "test", "third-3", 0)
    assert test.y.tolist() == [0, 0] and "ictal40" in test.notes[0]


def test_prediction_windows_overlap_by_5_s_and_split_by_seizure(tmp_path):
    case = write_case(tmp_path, "chb01")
    train, test = (PREDICTION.load(case, part, "last-seizure", 0) for part in ("train", "test"))
    for found in (train, test):
        x = found.values
        assert x.shape == (10, 23, 5120, 1) and found.y.tolist() == [0] * 5 + [1] * 5
        assert ((x.std(axis=(1, 2, 3)) > 30) == found.y).all()
        assert np.ptp(x[5, 0, -1280:] - x[6, 0, :1280]) < 1e-9
    assert not set(train.groups[5:]) & set(test.groups[5:])
    assert train.x.keys[:5, 1].max() < test.x.keys[:5, 1].min()
    parts = [PREDICTION.load(tmp_path, part, "paper", 0) for part in ("train", "test")]
    assert [len(part.y) for part in parts] == [16, 4]
    assert len({tuple(key) for part in parts for key in part.x.keys}) == 20


def test_prediction_says_what_a_case_lacks(tmp_path):
    case = write_case(tmp_path, "chb01", seizures=1, seconds=20)
    with pytest.raises(MissingData, match="suit the split last-seizure"):
        PREDICTION.load(case, "train", "last-seizure", 0)
    (case / "chb01_00.edf").unlink()
    with pytest.raises(MissingData, match="4 h from all seizures"):
        PREDICTION.load(case, "train", "paper", 0)


def test_memory_does_not_grow_with_the_recordings(tmp_path, monkeypatch):
    monkeypatch.setattr(on_disk, "VALUES_A_BLOCK", 1 << 18)
    peaks = []
    for seconds in (50, 300):
        case = write_case(tmp_path / str(seconds), "chb01", seizures=1, seconds=seconds)
        tracemalloc.start()
        found = PREDICTION.load(case, "train", "paper", 0)
        tracemalloc.reset_peak()  # what the loading keeps still counts
        assert found.judged.all()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0] and peaks[1] < 8 * np.prod(found.x.shape) / 2
