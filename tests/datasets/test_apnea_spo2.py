import numpy as np
import pytest

from hwgen.datasets import DATASETS, MissingData
from hwgen.datasets.apnea.spo2 import segment_pairs
from hwgen.errors import InputError
from tests.datasets.nights import write_night, write_spo2_night

DATASET = DATASETS["apnea-spo2"]
STEADY = np.arange(0, 60, 0.75)


def one_segment(spo2=None, beats=STEADY):
    pairs, dropped = segment_pairs(
        np.full(6000, 95.0) if spo2 is None else spo2, 100, beats, np.zeros(1)
    )
    return pairs[0], [name for name, count in dropped.items() if count]


def test_spo2_is_averaged_by_the_second_over_the_first_half_minute():
    pairs, _ = one_segment(np.repeat(99 - np.arange(120) / 4, 50))
    assert pairs[:, 0] == pytest.approx(98.875 - np.arange(30) / 2)
    assert pairs[:, 1] == pytest.approx(0.75)


@pytest.mark.parametrize("bad", [0.0, 49.0, np.nan])
def test_artefacts_are_removed_up_to_a_tenth(bad):
    spo2 = np.full(6000, 95.0)
    spo2[1000:1290] = bad
    assert one_segment(spo2)[0][:, 0] == pytest.approx(95)
    spo2[1000:1310] = bad
    assert one_segment(spo2)[1] == ["dropped_for_spo2"]


@pytest.mark.parametrize(("step", "dropped"), [(4, []), (5, ["dropped_for_spo2"])])
def test_a_step_over_four_is_an_artefact(step, dropped):
    assert one_segment(np.tile([90.0, 90.0 + step], 3000))[1] == dropped


def test_an_ectopic_interval_is_dropped():
    beats = np.where(STEADY > 10, STEADY + 0.3, STEADY)
    assert one_segment(beats=beats)[0][:, 1] == pytest.approx(0.75)


def test_a_slow_heart_loses_the_segment():
    assert one_segment(beats=np.arange(0, 60, 1.05))[1] == ["dropped_for_intervals"]


def test_each_night_counts_once_and_no_segment_is_split(tmp_path):
    for seed, name in enumerate(["a01", "c01"]):
        write_spo2_night(tmp_path, name, [0, 1] * 5, seed)
    write_night(tmp_path, "a05", [0, 1])
    train, test = (DATASET.load(tmp_path, part, "random", 3) for part in ("train", "test"))
    assert (train.counts["nights"], train.counts["segments"]) == (2, 20)
    assert (len(train.y), len(test.y)) == (14 * 30, 6 * 30)
    assert not set(train.groups) & set(test.groups)
    assert np.array_equal(test.x[:, 0] < 90, test.y == 1)
    assert len(set(DATASET.load(tmp_path, "test", "record", 0).groups // 10)) == 1


def test_every_name_of_a_night_gives_its_pairs(tmp_path):
    write_spo2_night(tmp_path, "a01", [0, 1])
    found = [DATASET.read_recording(tmp_path / n).x for n in ("a01er.hea", "a01r", "a01.qrs")]
    assert found[0].shape == (2, 30, 2)
    assert np.array_equal(found[0], found[1]) and np.array_equal(found[0], found[2])


def test_a_copy_without_signals_says_what_it_lacks(tmp_path):
    write_spo2_night(tmp_path, "a01", [0])
    (tmp_path / "a01r.dat").unlink()
    with pytest.raises(MissingData, match="SpO2"):
        DATASET.locate(tmp_path, "train")
    write_night(tmp_path, "a05", [0])
    with pytest.raises(InputError, match="no signal called SpO2"):
        DATASET.read_recording(tmp_path / "a05.hea")
