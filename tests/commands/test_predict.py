import csv
import os
from dataclasses import replace

import numpy as np
import pytest

from hwgen.commands.predict.inputs import check_output
from hwgen.commands.predict.predictions import classify_files, summarize, write_csv
from hwgen.datasets.apnea.rr_features import minute_features
from hwgen.errors import InputError
from hwgen.flow import open_design
from tests.datasets.nights import make_beats, write_night

LABELS = [0] * 10 + [1] * 10


@pytest.fixture(scope="module")
def apnea():
    return open_design("apnea-rr")


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def test_a_night_gives_one_answer_in_every_form(apnea, tmp_path):
    beats = write_night(tmp_path, "n", LABELS)
    (tmp_path / "n.apn").unlink()
    np.savetxt(tmp_path / "s.txt", np.diff(beats), fmt="%.2f")
    np.savetxt(tmp_path / "ms.dat", 1000 * np.diff(beats), fmt="%.0f")
    features = minute_features(beats, 60.0 * np.arange(20))
    np.save(tmp_path / "ready.npy", features)
    np.savetxt(tmp_path / "ready.csv", features, delimiter=",")
    names = ["n.hea", "n", "n.qrs", "s.txt", "ms.dat", "ready.npy", "ready.csv"]
    results = classify_files(apnea, [tmp_path / name for name in names])
    assert [result.source for result in results] == ["n", "n", "n", "s", "ms", "ready", "ready"]
    assert np.array_equal(results[0].scores, apnea.run(features).scores)
    assert all(np.array_equal(result.scores, results[0].scores) for result in results)


def test_a_gap_has_no_class_and_doesnt_dilute_the_rate(apnea, tmp_path):
    beats = make_beats(LABELS)
    write_night(tmp_path, "n", LABELS, beats=beats[(beats < 120) | (beats > 420)])
    (result,) = classify_files(apnea, [tmp_path / "n"])
    write_csv(tmp_path / "out.csv", [result], apnea)
    rows = rows_of(tmp_path / "out.csv")
    assert [row["start_s"] for row in rows] == [str(60 * minute) for minute in range(20)]
    assert [row["index"] for row in rows if not row["class"]] == list("23456")
    assert list(rows[2].values()) == ["n", "2", "120", "", "", ""]
    minutes = sum(row["label"] == "apnea" for row in rows)
    assert minutes and summarize(apnea, result)["apnea_minutes_per_hour"] == 60 * minutes / 15


def test_a_recording_too_short_has_no_rate(apnea, tmp_path):
    (tmp_path / "short.txt").write_text("0.8\n0.9\n0.8\n")
    (result,) = classify_files(apnea, [tmp_path / "short.txt"])
    assert summarize(apnea, result)["apnea_minutes_per_hour"] is None


def test_simulated_hardware_reads_a_table_like_the_golden_model(infant_design, tmp_path):
    (tmp_path / "=cmd().csv").write_text("a;b;extra\n8,5;28;1\n30,5;5;2\n")
    golden, rtl = (
        classify_files(infant_design, [tmp_path / "=cmd().csv"], engine, ["extra"])
        for engine in ("golden", "rtl")
    )
    assert np.array_equal(golden[0].scores, rtl[0].scores)
    write_csv(tmp_path / "out.csv", rtl, replace(infant_design, class_names=("@calm", 'a,"b"\nc')))
    assert [
        (row["source"], row["class"], row["label"]) for row in rows_of(tmp_path / "out.csv")
    ] == [
        ("'=cmd()", "0", "'@calm"),
        ("'=cmd()", "1", 'a,"b"\nc'),
    ]


def test_a_model_without_a_reader_refuses_a_record(infant_design, tmp_path):
    write_night(tmp_path, "n", [0])
    with pytest.raises(InputError, match="doesn't read those"):
        classify_files(infant_design, [tmp_path / "n.hea"])


def test_no_input_is_overwritten(infant_design, tmp_path):
    write_night(tmp_path, "n", [0])
    for name in ("in.csv", "earlier.csv"):
        (tmp_path / name).write_text("1,2\n")
    os.link(tmp_path / "in.csv", tmp_path / "alias.csv")
    inputs, design = [tmp_path / "in.csv", tmp_path / "n.hea"], infant_design.path
    for output in ("in.csv", "alias.csv", "n.qrs", design / "network.npz"):
        with pytest.raises(InputError, match="would be lost"):
            check_output(tmp_path / output, inputs, design)
    check_output(tmp_path / "earlier.csv", inputs, design)


def test_named_features_are_read_in_the_models_order(tmp_path):
    design = open_design("infant-fnn")
    x, names = design.info.sample_inputs(50, 0), design.info.features
    header = ",".join(names[::-1]).upper()
    np.savetxt(tmp_path / "swapped.csv", x[:, ::-1], delimiter=",", header=header, comments="")
    (result,) = classify_files(design, [tmp_path / "swapped.csv"])
    assert np.array_equal(result.scores, design.run(x).scores)


def test_a_column_is_ignored_in_some_input_or_refused(apnea, tmp_path):
    write_night(tmp_path, "n", [0])
    np.save(tmp_path / "x.npy", np.zeros((2, 46)))
    np.save(tmp_path / "deep.npy", np.zeros((2, 46, 1)))
    (tmp_path / "rr.csv").write_text("rr,other\n800,810\n820,790\n")
    for name, key in (("n.hea", "1"), ("x.npy", "other"), ("deep.npy", "1")):
        with pytest.raises(InputError, match=f"--ignore-column {key} can't apply"):
            classify_files(apnea, [tmp_path / name], ignore_columns=[key])
    paths = [tmp_path / "n.hea", tmp_path / "rr.csv"]
    record, _ = classify_files(apnea, paths, ignore_columns=["other"])
    assert "is for the other inputs" in record.notes[-1]


def test_a_long_array_is_classified_from_disk(apnea, tmp_path, monkeypatch):
    np.save(tmp_path / "x.npy", x := apnea.info.sample_inputs(50, 0))
    monkeypatch.setattr("hwgen.formats.tables.stored_rows.VALUES_A_BLOCK", 500)
    (result,) = classify_files(apnea, [tmp_path / "x.npy"])
    assert np.array_equal(result.scores, apnea.run(x).scores)
