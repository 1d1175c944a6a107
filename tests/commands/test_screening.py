import csv
import json

import numpy as np
import pytest
import soundfile

from hwgen.commands.predict.inputs import check_output
from hwgen.commands.predict.predictions import Classified, classify_files
from hwgen.commands.predict.screening import screen
from hwgen.errors import InputError
from hwgen.flow import open_design
from hwgen.metrics import classification_metrics
from tests.cli.test_commands import hwgen
from tests.datasets.breaths import write_breaths


def result(source, classes):
    return Classified(source=source, classes=np.array(classes), scores=None, start_s=None, notes=())


@pytest.mark.parametrize(
    ("classes", "flagged"),
    [
        ([0, 0, 0, 1], False),
        ([0, 0, 3, 1], True),
        ([0, 0, -1], None),
        ([0, 0, 0, -1, -1, -1, -1], None),
        ([2, 2, 2, -1, -1, -1, -1], True),
    ],
)
def test_a_patient_is_flagged_above_the_limit_and_never_cleared_on_little(classes, flagged):
    assert screen([result("a", classes)], 25)[0]["flagged"] is flagged


def test_recordings_are_gathered_by_patient():
    names = ("101_1b1_Al_sc_Meditron", "2024_a", "2024_b", "101_1b1_Pr_sc_Meditron")
    results = [result(name, [0, 1]) for name in names]
    found = [(entry["patient"], entry["judged"]) for entry in screen(results)]
    assert found == [("101", 4), ("2024_a", 2), ("2024_b", 2)]
    assert [entry["judged"] for entry in screen(results, patient="P")] == [8]


def test_macro_means_weigh_each_class_alike():
    found = classification_metrics(np.array([0, 0, 0, 1, 2]), np.array([0, 0, 1, 1, 0]), 4)
    assert found["macro_precision"] == pytest.approx(100 * (2 / 3 + 1 / 2 + 0) / 3)
    assert found["macro_recall"] == pytest.approx(100 * (2 / 3 + 1 + 0) / 3)
    assert found["macro_f1"] == pytest.approx(100 * (2 / 3 + 2 / 3 + 0) / 3)


def test_predict_screens_sounds_and_leaves_silence_open(tmp_path):
    write_breaths(tmp_path / "wheezy.flac", [2] * 4, rate=8000)
    soundfile.write(tmp_path / "silent.wav", np.zeros((48_000, 2)), 8000)
    options = ["-o", "out.csv", "--engine=float", "--json"]
    done = hwgen("predict", "lung-sounds", "wheezy.flac", "silent.wav", *options, cwd=tmp_path)
    wheezy, silent = json.loads(done.stdout)["screening"]
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [row["start_s"] for row in rows] == ["0", "1.5", "3", "4.5", "0", "3"]
    assert [row["label"] for row in rows[4:]] == ["", ""] and silent["flagged"] is None
    assert wheezy["flagged"] is any(row["label"] != "normal" for row in rows[:4])


def test_options_for_sound_are_checked(tmp_path):
    sound, design = write_breaths(tmp_path / "a.wav", [0, 0]), open_design("lung-sounds")
    times = sound.with_suffix(".txt")
    assert classify_files(design, [sound], window_s=1)[0].start_s.tolist() == [0, 1, 2]
    for paths, options, message in (
        ([sound], {"cycles": times, "window_s": 2}, "Choose one"),
        ([sound, sound], {"cycles": times}, "one recording"),
        ([sound], {"window_s": 0}, "--window"),
        ([times], {"window_s": 2}, "WAV or FLAC"),
    ):
        with pytest.raises(InputError, match=message):
            classify_files(design, paths, **options)
    with pytest.raises(InputError, match="would be lost"):
        check_output(times, [sound])
    with pytest.raises(InputError, match="a sound file"):
        classify_files(open_design("infant-fnn"), [sound])
