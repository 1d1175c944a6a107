import numpy as np
import pytest

from hwgen.datasets import DATASETS
from hwgen.datasets.bellypatch.reader_logs import log_table, read_log
from hwgen.errors import InputError
from tests.datasets.reader_logs import (
    GARMENT,
    INTERVALS,
    REFERENCE,
    write_labelled_logs,
    write_log,
)

LOGS = DATASETS["bellypatch-logs"]
HEAD = "relative_timestamp,rssi,epc96,antenna,channelindex\n"


def read(path):
    return read_log(path, log_table(path))


def test_the_features_of_known_reads(tmp_path):
    rows = "5000,-47,e2,1,11\n45000,-50,e2,1,11\n85000,-60,e2,1,50\n125000,-55,e2,2,11\n"
    (tmp_path / "log.csv").write_text(HEAD + rows)
    log = read(tmp_path / "log.csv")
    assert np.allclose(log.time_s, [0, 0.04, 0.08, 0.12])
    assert np.allclose(log.x[:, 0], [25.706, 28.706, 38.700, 33.706], atol=1e-3)
    assert log.x[:, 1].tolist() == [3, 0, 0, 0]


def test_layouts_repeats_and_a_reference_tag_change_nothing(tmp_path):
    plain = read(write_log(tmp_path / "plain.csv"))
    (tmp_path / "tag_ref.txt").write_text(f"data tag {GARMENT}\nreference tag {REFERENCE}\n")
    other = read(write_log(tmp_path / "o.csv", "freeform", tags=(GARMENT, REFERENCE), copies=2))
    assert np.array_equal(plain.x, other.x) and np.array_equal(plain.time_s, other.time_s)
    assert "1,600 rows of other tags" in other.notes[0] and "800 rows that repeat" in other.notes[1]
    with pytest.raises(InputError, match="which tag"):
        read(write_log(tmp_path / "reference.csv", tags=(REFERENCE,)))


@pytest.mark.parametrize("gap", ["", "nan"])
def test_a_read_with_a_missing_value_is_reported_and_left_out(tmp_path, gap):
    (tmp_path / "log.csv").write_text(f"{HEAD}0,-47,e2,1,1\n9000,{gap},e2,1,1\n20000,-48,e2,1,1\n")
    log = read(tmp_path / "log.csv")
    assert log.time_s.tolist() == [0, 0.02] and "1 row(s) with a missing value" in log.notes[0]


def test_two_tags_are_never_guessed_at(tmp_path):
    with pytest.raises(InputError, match=r"tag_ref\.txt"):
        read(write_log(tmp_path / "log.csv", tags=(GARMENT, REFERENCE)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEAD + "0,-47,e2,1,0\n", "row 2.*a channel"),
        (HEAD + "0,-47,e2,1,1\n9,-4700,e2,1,1\n", "row 3.*dBm"),
        (HEAD + "".join(f"{30 * n},-47,e2,1,1\n" for n in range(20)), "microseconds"),
        ("relative_timestamp,rssi,epc96,antenna\n0,-47,e2,1\n", "without the column channelindex"),
    ],
)
def test_a_damaged_log_is_refused(tmp_path, text, cause):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "log.csv")


@pytest.mark.parametrize("split", LOGS.splits)
def test_labelled_reads_fall_on_one_side(tmp_path, split):
    folder = write_labelled_logs(tmp_path)
    train, test = (LOGS.load(folder, part, split, 0) for part in ("train", "test"))
    assert np.bincount(np.append(train.y, test.y)).tolist() == [1000, 500]
    assert len(test.y) and not set(train.groups) & set(test.groups)
    assert np.array_equal(train.y, train.x[:, 0] > 27)
    assert "50 reads outside the intervals" in train.notes[0]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("a,19,21,breathing", "rows 6 and 3 overlap"),
        ("a,30,31,1", "Write `breathing`"),
        ("c,0,1,breathing", "names the log 'c'"),
        ("a,31,30,breathing", "end after its start"),
        ("a,31000,32000,breathing", "Give seconds"),
    ],
)
def test_a_bad_interval_is_named(tmp_path, row, cause):
    with pytest.raises(InputError, match=cause):
        LOGS.load(write_labelled_logs(tmp_path, f"{INTERVALS}{row}\n"), "train", "random", 0)


def test_only_a_model_of_logs_reads_logs(tmp_path):
    log = write_log(tmp_path / "log.csv")
    assert LOGS.read_recording(log).x.shape == (800, 1, 2)
    with pytest.raises(InputError, match="can't be reproduced from logs"):
        DATASETS["bellypatch"].read_recording(log)
    (tmp_path / "ready.csv").write_text("prx_moving_parts_deoscillated,rssi_from_min\n6.7,29\n")
    for name in ("bellypatch", "bellypatch-logs"):
        assert DATASETS[name].read_recording(tmp_path / "ready.csv") is None


def test_the_published_logs(data_root):
    folder = data_root / "bellypatch" / "reader-logs"
    assert [len(read(path).x) for path in sorted(folder.glob("*.csv"))] == [1209, 1206, 3207]
    table = log_table(folder / "30_0_30.csv")
    own = np.array(table.column(table.names.index("epc96"))) == "00e200600322f041ef000000"
    published = table.numbers([table.names.index("rssi_from_min")])[own, 0]
    assert np.array_equal(read(folder / "30_0_30.csv").x[:, 1], published)
