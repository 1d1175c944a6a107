import numpy as np
import pytest

from hwgen.datasets import get_dataset
from hwgen.datasets.mitdb import DS1, DS2
from hwgen.errors import InputError
from tests.datasets.recordings import write_ecg

MITDB = get_dataset("mitdb")
BEATS = "NNAVFNVN"


def windows(record):
    return MITDB.read_recording(record).x[:, 0, 0, :, 0]


def test_a_window_holds_its_beat_and_the_one_before(tmp_path):
    found = MITDB.read_recording(write_ecg(tmp_path, "r", BEATS))
    x = found.x[:, 0, 0, :, 0]
    assert found.start_s == pytest.approx(0.4 + 0.8 * np.arange(8))
    assert np.isnan(x).all(axis=1).tolist() == [True, True] + [False] * 5 + [True]
    assert x[2:7].mean(axis=1) == pytest.approx(0, abs=1e-9)
    ventricular = x[3] - np.median(x[3])
    assert ventricular[112] == pytest.approx(-1.2, abs=0.03)
    assert ventricular[112 - 72] == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(
    "form",
    [
        {"leads": ("V5", "MLII")},
        {"leads": ("I", "Lead II")},
        {"leads": ("ECG",)},
        {"unit": "uV", "scale": 1000},
        {"unit": "V", "scale": 0.001},
        {"rate": 250},
        {"rate": 1000},
    ],
)
def test_other_leads_units_and_rates_give_the_same_windows(tmp_path, form):
    plain, other = write_ecg(tmp_path, "a", BEATS), write_ecg(tmp_path, "b", BEATS, **form)
    np.testing.assert_allclose(windows(other), windows(plain), atol=0.02)


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_a_micro_sign_is_understood(tmp_path, encoding):
    record = write_ecg(tmp_path, "r", BEATS, unit="uV", scale=1000)
    before, header = windows(record), tmp_path / "r.hea"
    header.write_text(header.read_text().replace("uV", "µV"), encoding)
    np.testing.assert_array_equal(windows(record), before)


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ({"leads": ("V5", "V2")}, "no lead MLII or II.*V5, V2"),
        ({"leads": ("III",)}, "no lead MLII or II"),
        ({"unit": "mmHg"}, "is in 'mmHg'"),
        ({"scale": 1000}, "Check the gain and the unit"),
        ({"rate": 50}, "sampled at 50 Hz"),
    ],
)
def test_a_record_that_does_not_suit_is_refused(tmp_path, form, message):
    with pytest.raises(InputError, match=message):
        windows(write_ecg(tmp_path, "r", BEATS, **form))


def test_the_splits_part_beats_or_patients(tmp_path):
    for name in ("100", "101", "102"):
        write_ecg(tmp_path, name, "NN" + "NAVF/" * 10 + "NN")
    train, test = (MITDB.load(tmp_path, part, "paper", 3) for part in ("train", "test"))
    assert np.bincount(test.y).tolist() == [4] * 4 and np.bincount(train.y)[1:].tolist() == [16] * 3
    assert not set(train.groups) & set(test.groups) and train.source_digest == test.source_digest
    assert train.judged.all() and "103" in train.notes[0]
    assert (train.x[:, 0, 112, 0] < -0.5).tolist() == (train.y == 2).tolist()

    train, test = (MITDB.load(tmp_path, part, "patients", 3) for part in ("train", "test"))
    assert (set(train.groups), set(test.groups)) == ({101}, {100})
    assert np.bincount(test.y).tolist() == [10] * 4


def test_the_real_database(data_root):
    listed = {int(name) for name in (data_root / "mitdb/RECORDS").read_text().split()}
    assert sorted(DS1 + DS2) == sorted(listed - {102, 104, 107, 217})
    test = MITDB.load(data_root / "mitdb", "test", "paper", 0)
    assert np.bincount(test.y).tolist() == [160] * 4 and test.judged.all() and not test.notes
