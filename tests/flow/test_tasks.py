"""A user's model of each task, from its file to what the commands print and write."""

import csv
import json

import numpy as np
import pytest

import hwgen
from hwgen import graph as g
from hwgen.flow.build import BuildWarning
from hwgen.frontend import read_keras
from tests.cli.in_process import call
from tests.frontend.handmade import write_dense

X = np.random.default_rng(0).normal(size=(700, 6))


@pytest.fixture
def run(monkeypatch, tmp_path):
    """The command's status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def command(line):
        done = call(*line.split())
        return done.returncode, " ".join(done.stdout.split()), done.stderr

    return command


def prepare(folder, outputs, activation="linear", steps=1, loss=None):
    """Writes m.h5 and its calibration x.npy, and returns other inputs with their float scores."""
    shape = (6,) if steps == 1 else (steps, 6 // steps)
    write_dense(folder / "m.h5", shape, outputs, activation, loss)
    x = X.reshape(-1, *shape)
    np.save(folder / "x.npy", x[:400])
    return x[400:], g.run(read_keras(folder / "m.h5"), x[400:])


def table(path):
    with path.open(newline="") as stream:
        return list(csv.DictReader(stream))


BUILD = "build m.h5 --calibration x.npy --out d --until rtl"


def test_regression(run, tmp_path):
    x, scores = prepare(tmp_path, 2, loss="mse")
    np.savez("test.npz", x=x, y=scores + np.array([0.1, 0]))
    status, out, _ = run(f"{BUILD} --data test.npz --class-name rate --class-name pressure")
    report = json.loads((tmp_path / "d/report.json").read_text())
    assert status == 0 and "regression (2 values)" in out and "300 samples in test.npz" in out
    assert "class" not in out and report["agreement"]["top1"] is None
    assert report["evaluation"]["float"]["per_output"][0]["mae"] == pytest.approx(0.1)
    assert len(report["interface"]["output"]["scale"]) == 2

    assert "MAE, rate" in run("evaluate d --data test.npz")[1]
    assert "300 inputs: rate" in run("predict d test.npz -o o.csv")[1]
    rows = table(tmp_path / "o.csv")
    assert {(row["class"], row["label"]) for row in rows} == {("", "")}
    assert [float(row["score_1"]) for row in rows] == pytest.approx(scores[:, 1], abs=0.1)
    with pytest.raises(hwgen.InputError, match="no classes"):
        hwgen.Design.load("d").classify(x)


def test_one_logit_has_a_class_only_on_request(run, tmp_path):
    x, scores = prepare(tmp_path, 1)
    assert "hwgen assumed regression" in run(BUILD)[1]
    assert "assumed" in run("predict d x.npy")[2]
    assert "assumed" not in run(f"{BUILD} --task binary")[1]
    assert np.mean(hwgen.Design.load("d").classify(x) == (scores[:, 0] >= 0)) >= 0.99


def test_one_logit_can_spike(run, tmp_path):
    x, scores = prepare(tmp_path, 1)
    assert "give --task binary" in run(f"{BUILD} --spiking")[2]
    assert run(f"{BUILD} --spiking --encoder current --task binary")[0] == 0
    assert np.mean(hwgen.Design.load("d").classify(x) == (scores[:, 0] >= 0)) >= 0.9


def test_multilabel_and_a_y_in_the_calibration_file(run, tmp_path):
    x, scores = prepare(tmp_path, 3, "sigmoid", loss="binary_crossentropy")
    np.savez("both.npz", x=x, y=scores >= 0.5)
    names = "--class-name af --class-name =pvc --class-name block"
    _, out, _ = run(f"build m.h5 --calibration both.npz --out d --until rtl {names}")
    assert "on 300 calibration samples; float 100.0%" in out and "held-out" not in out
    assert "by label" in run("evaluate d --data both.npz")[1]
    run("predict d both.npz --engine float -o o.csv")
    for row, own in zip(table(tmp_path / "o.csv"), scores >= 0.5, strict=True):
        assert [int(row[f"label_{k}"]) for k in range(3)] == own.tolist()
        assert row["label"] == "; ".join(np.array(["af", "'=pvc", "block"])[own])


def test_segmentation_through_the_simulator(run, tmp_path):
    x, scores = prepare(tmp_path, 3, "softmax", steps=3)
    y = scores.reshape(-1, 3, 3).argmax(axis=2)
    np.savez("test.npz", x=x, y=y)
    status, out, _ = run(
        "build m.h5 --calibration x.npy --out d --until verify --pes 1 --act-bits 24"
    )
    assert status == 0 and "verified" in out and "3 classes at each of 3 steps" in out
    out = run("evaluate d --data test.npz")[1]
    assert "Dice" in out and "Confusion matrix" in out
    run("predict d test.npz --engine rtl -o o.csv")
    rows = table(tmp_path / "o.csv")
    assert [(row["index"], row["step"]) for row in rows[2:4]] == [("0", "2"), ("1", "0")]
    assert np.mean(np.array([int(row["class"]) for row in rows]) == y.ravel()) >= 0.99


def test_the_reports_errors_cover_every_vector_and_its_rows_every_class(run, tmp_path):
    prepare(tmp_path, 3, "softmax")
    graph = read_keras("m.h5")
    np.save("x.npy", X[np.argsort(g.classify(graph, g.run(graph, X)))])
    run(BUILD)
    design = hwgen.Design.load("d")
    port, found = design.network.input, design.report["comparison"]
    x = (design.vectors() - port.zero_point) * port.scale
    errors = np.abs(design.predict(x) - design.predict(x, "float"))
    assert found["errors"]["max"] == pytest.approx(errors.max())
    assert found["real_errors"]["max"] == pytest.approx(errors[: len(X)].max())
    assert sorted(np.argmax(found["float"][:3], axis=1)) == [0, 1, 2]


def test_predict_counts_saturated_inputs_by_feature(run, tmp_path):
    x, _ = prepare(tmp_path, 3, "softmax")
    run(BUILD)
    x = x / 2
    x[:5, 4], x[4:7, 1] = 1e3, -1e3
    np.save("far.npy", x)
    assert (
        "7 of 300 inputs saturated, in feature 4 (5), feature 1 (3)." in run("predict d far.npy")[2]
    )
    assert hwgen.Design.load("d").saturated(x).sum(axis=0).tolist() == [0, 3, 0, 0, 5, 0]
    assert json.loads(run("predict d far.npy --json")[1])["inputs"][0]["saturated"] == 7
    assert "saturated" not in run("predict d far.npy --engine float")[2]


def test_test_data_beyond_the_calibration_is_a_warning(run, tmp_path):
    x, scores = prepare(tmp_path, 1, loss="mse")
    np.savez("test.npz", x=20 * x, y=scores)
    assert "misses the tolerance of 1%: output 0 errs by" in run(f"{BUILD} --data test.npz")[2]
    for options, beyond in (("--data test.npz", True), ("--weights fixed:2", True), ("", False)):
        report = json.loads(run(f"{BUILD} {options} --json")[1])
        assert report["agreement"]["beyond_tolerance"] is beyond


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{BUILD} --data missing.npz", "missing.npz"),
        (f"{BUILD} --data missing", "There is no file missing"),
        (f"{BUILD} --data .", "is a folder"),
        (f"{BUILD} --data x.npy", "x.npy has no labels"),
        (f"{BUILD} --task binary", "softmax over 3 classes"),
        (f"{BUILD} --spiking --tolerance 1", "A spiking design has no --tolerance"),
        ("build apnea-rr --task regression", "trained for the task binary"),
        ("predict apnea-rr x.npy --seed 3", "--seed goes with --poisson"),
    ],
)
def test_options_that_cannot_apply_are_refused(run, tmp_path, line, message):
    prepare(tmp_path, 3, "softmax")
    status, _, errors = run(line)
    assert status == 2 and message in errors


def test_options_without_effect_are_named(run, tmp_path):
    x, _ = prepare(tmp_path, 3, "softmax")
    errors = run(f"{BUILD} --sigmoid paper --input-rate 2")[2]
    assert "--sigmoid has no effect" in errors and "--input-rate has no effect" in errors
    np.savez("x.npz", x=x, y=np.arange(len(x)))
    with pytest.warns(BuildWarning, match="y has 3 at index 3.*was not scored"):
        hwgen.build("m.h5", calibration="x.npz", until="rtl", out="d")
    np.savez("x.npz", x=x, y=["N"] * len(x))
    assert "was not scored" in run("build m.h5 --calibration x.npz --out d --until rtl")[2]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"act_bit": 8}, "no option 'act_bit'. Did you mean 'act_bits'"),
        ({"calibraton": X}, "Did you mean 'calibration'"),
        ({"input_range": 5}, "two numbers"),
        ({"spiking": "no"}, "True or False"),
    ],
)
def test_a_wrong_keyword_is_an_input_error(keywords, message):
    with pytest.raises(hwgen.InputError, match=message):
        hwgen.build(**keywords)
