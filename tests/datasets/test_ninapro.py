import zipfile

import numpy as np
import pytest
from scipy.io import savemat

from hwgen.datasets import get_dataset
from hwgen.errors import InputError
from tests.datasets.recordings import write_ninapro

NINAPRO = get_dataset("ninapro-db1")


def volts(x):
    return 0.005 * np.expm1(x[..., 0] * np.log(1001))


def test_repetitions_stay_apart_with_their_rests(tmp_path):
    write_ninapro(tmp_path / "S1_A1_E1.mat")
    for part, repetitions in (("test", {2, 5, 7}), ("train", {1, 3, 4, 6, 8, 9, 10})):
        found = NINAPRO.load(tmp_path, part, "repetitions", 0)
        assert set(np.round(10 * volts(found.x)[:, 9]).ravel()) == repetitions
        assert len(set(np.bincount(found.y))) == 1
        assert ((volts(found.x)[:, 0] > 1) == (found.y == 2)[:, None]).all()
        assert ((volts(found.x)[:, 1] > 1) == (found.y == 1)[:, None]).all()


@pytest.mark.parametrize(("split", "shared"), [("paper", True), ("disjoint", False)])
def test_only_the_papers_split_has_samples_on_both_sides(tmp_path, split, shared):
    write_ninapro(tmp_path / "S1_A1_E1.mat")
    train, test = (NINAPRO.load(tmp_path, part, split, 0) for part in ("train", "test"))
    assert len(train.y) == 4 * len(test.y)
    assert np.isin(test.x[:, 5], train.x[:, 5]).any() == shared


def test_the_publishers_zip_files_and_their_folders(tmp_path):
    for subject in (2, 10):
        name = f"S{subject}_A1_E1.mat"
        write_ninapro(tmp_path / "flat" / name, subject)
        write_ninapro(tmp_path / f"unzipped/s{subject}" / name, subject)
        (tmp_path / "zipped").mkdir(exist_ok=True)
        with zipfile.ZipFile(tmp_path / f"zipped/s{subject}.zip", "w") as archive:
            archive.write(tmp_path / "flat" / name, name)
            archive.writestr(f"S{subject}_A1_E2.mat", "another exercise")
    flat, *others = (
        NINAPRO.load(NINAPRO.locate(tmp_path / form, "test"), "test", "paper", 0)
        for form in ("flat", "unzipped", "zipped")
    )
    assert flat.counts == {"subjects": 2}
    assert all(np.array_equal(other.x, flat.x) for other in others)


def test_a_recording_needs_no_labels_and_may_lie_either_way(tmp_path):
    emg = write_ninapro(tmp_path / "a.mat")
    emg[30, 4] = np.nan
    savemat(tmp_path / "b.mat", {"emg": emg.T})
    whole, holed = (NINAPRO.read_recording(tmp_path / name) for name in ("a.mat", "b.mat"))
    assert whole.start_s[:2].tolist() == [0, 0.12] and len(whole.x) == 225
    assert volts(whole.x)[1, 0] == pytest.approx(emg[12:24].T)
    assert np.flatnonzero((whole.x != holed.x).any(axis=(1, 2, 3, 4))).tolist() == [2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"signal": np.ones((50, 10))}, "no variable emg"),
        ({"emg": np.ones((50, 12))}, "has 12 channels"),
        ({"emg": np.ones((50, 10)), "frequency": 2000}, "sampled at 2000 Hz"),
        ({"emg": np.eye(10) - 0.5}, "rectified"),
        ({"emg": np.eye(10) * 800}, "from 0 to 5 V"),
        ({"emg": np.eye(10) * 1e-4}, "from 0 to 5 V"),
        ({"emg": "text"}, "matrix of real numbers"),
    ],
)
def test_another_kind_of_emg_is_refused(tmp_path, content, message):
    savemat(tmp_path / "a.mat", content)
    with pytest.raises(InputError, match=message):
        NINAPRO.read_recording(tmp_path / "a.mat")


def test_a_cut_file_is_refused(tmp_path):
    write_ninapro(path := tmp_path / "a.mat")
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match="damaged"):
        NINAPRO.read_recording(path)
