"""``models``, ``train``, ``evaluate``, ``predict`` and ``data``, as a user runs them."""

import json
import os

import numpy as np

from tests.cli.test_commands import hwgen as child
from tests.datasets.mirror import serving
from tests.datasets.nights import write_bellypatch, write_night
from tests.training.fitting import hwgen


def test_models():
    listed = json.loads(hwgen("models", "--json").stdout)["models"]
    shipped = {entry["name"]: entry["shipped"] for entry in listed}
    assert shipped["apnea-rr"] and shipped["infant-fnn"] and shipped["ecg-arrhythmia"]
    assert not shipped["apnea-spo2"] and not shipped["eeg-prediction"]


def test_train_then_evaluate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_bellypatch(tmp_path / "bellypatch")
    options = ["--data", ".", "--json"]
    done = hwgen("train", "infant-fnn", "--out=m", "--split=last-quarter", *options)
    assert json.loads(done.stdout)["samples"] == 300
    assert "100% Training" in done.stderr and "label 9" in done.stderr
    result = json.loads(hwgen("evaluate", "m", "--save", "t.npz", *options).stdout)
    assert (result["split"], result["samples"]) == ("last-quarter", 99)
    with np.load(tmp_path / "t.npz") as saved:
        assert saved["x"].shape == (99, 2) and saved["y"].shape == (99,)
    shown = hwgen("evaluate", "m", "--data", "t.npz").stdout
    assert f"{result['integer']['accuracy']:.2f}" in shown


def test_predict_prints_the_rate_and_keeps_its_output_on_failure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_night(tmp_path, "n", [0] * 10)
    done = hwgen("predict", "apnea-rr", "n.hea", "--output", "out.csv")
    assert "n: 0.0 apnea minutes per hour (0 of 10 minutes)" in done.stdout
    before = (tmp_path / "out.csv").read_bytes()
    child("predict", "apnea-rr", "n.hea", "lost.txt", "-o", "out.csv", status=2)
    assert (tmp_path / "out.csv").read_bytes() == before


def test_fetch_then_check(tmp_path):
    options = ["mitdb", "--data", tmp_path, "--json"]
    with serving("mitdb", {"100.hea": b"100 0 360\n"}) as mirror:
        env = os.environ | {"no_proxy": "127.0.0.1"}
        done = child("data", "fetch", *options, "--base-url", mirror.url, env=env)
    assert json.loads(done.stdout)["downloaded"] == 1
    assert json.loads(hwgen("data", "check", *options).stdout)["complete"]
    (tmp_path / "mitdb/100.hea").write_text("other")
    assert "100.hea" in child("data", "check", *options, status=2).stderr
