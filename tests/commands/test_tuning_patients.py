import json
import shutil

import numpy as np
import pytest

import hwgen
from hwgen import golden, graph
from hwgen.commands.tune import tune
from hwgen.commands.update import load_update
from hwgen.datasets import get_dataset
from hwgen.datasets.labelled import read_labelled
from hwgen.errors import InputError
from hwgen.flow.source import load_source
from tests.datasets.breaths import write_breaths, write_icbhi
from tests.datasets.nights import make_beats, write_night
from tests.datasets.recordings import write_case, write_ecg, write_ninapro
from tests.training.fitting import hwgen as run_hwgen

BEATS = np.random.default_rng(0).choice([*"NAVF"], 150)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    root = tmp_path_factory.mktemp("data")
    # Normal or wheezing: the shipped model doesn't take made-up clicks for crackles.
    write_icbhi(root / "icbhi", cycles=12, classes=(0, 2))
    write_ecg(root / "mitdb", "100", BEATS)
    write_ninapro(root / "ninapro-db1/S3_A1_E1.mat")
    write_case(root / "chbmit", "chb02", seconds=4)
    for seed, night in enumerate(("x06", "x24", "x09")):
        write_night(root / "apnea-ecg", night, [0] * 8 + [1] * 8, seed)
    return root


@pytest.fixture(scope="module")
def design(tmp_path_factory):
    out = tmp_path_factory.mktemp("built") / "design"
    return hwgen.build("apnea-rr", out=out, until="rtl", arch="folded", pes=1)


@pytest.mark.parametrize(
    ("model", "patient", "unit", "units"),
    [
        ("lung-sounds", "101", "recording", 2),
        ("apnea-rr", "x24", "recording", 2),
        ("apnea-cnn", "x24", "recording", 2),
        ("ecg-arrhythmia", "100", "stretch", 5),
        ("emg-gesture", "S03", "repetition", 10),
        ("eeg-seizure", "2", "seizure", 2),
    ],
)
def test_each_data_set_with_patients(data, tmp_path, model, patient, unit, units):
    result = tune(model, patient=patient, data=data, out=tmp_path / "m")
    assert (result["left_out"], len(result["right_by_unit"])) == (unit, units)
    assert result["tuned"]["accuracy"] > result["commonest"]["accuracy"]
    worse = result["tuned"]["accuracy"] < result["untuned"]["accuracy"]
    assert worse == any("did worse" in note for note in result["notes"])
    assert json.loads((tmp_path / "m/tuning.json").read_text()) == result
    before, after = (load_source(name).graph.nodes for name in (model, tmp_path / "m"))
    weighted = [pair for pair in zip(before, after, strict=True) if hasattr(pair[0], "weights")]
    changed = [not np.array_equal(old.bias, new.bias) for old, new in weighted]
    assert changed == [False] * (len(changed) - 1) + [True]


def test_labels_that_contradict_each_other_give_a_warning(tmp_path):
    sounds = [write_breaths(tmp_path / f"{seed}.wav", [2] * 12, seed=seed) for seed in range(2)]
    labels = sounds[1].with_suffix(".txt")
    labels.write_text(labels.read_text().replace("\t0\t1\n", "\t0\t0\n"))
    result = tune("lung-sounds", recordings=sounds, out=tmp_path / "m")
    assert result["tuned"]["accuracy"] < result["untuned"]["accuracy"]
    assert any("did worse" in note for note in result["notes"])


def test_recordings_that_were_made_at_once_are_left_out_together(tmp_path):
    names = ("7_1b1_Al_mc", "7_1b1_Pr_mc", "7_2b1_Al_mc", "7_2b1_Tc_sc")
    sounds = [
        write_breaths(tmp_path / f"{name}_AKGC417L.wav", [0, 2], seed=seed)
        for seed, name in enumerate(names)
    ]
    result = tune("lung-sounds", recordings=sounds, out=tmp_path / "m")
    units = [(unit["name"], unit["samples"]) for unit in result["right_by_unit"]]
    assert units == [("7_1b1", 4), ("7_2b1", 2), ("7_2b1_Tc_sc_AKGC417L", 2)]
    assert result["left_out"] == "session"
    at_once = tune("lung-sounds", recordings=sounds[:2], out=tmp_path / "m")
    assert any("All recordings were made at once" in note for note in at_once["notes"])


def test_two_cuts_of_a_night_are_left_out_together(tmp_path):
    for seed, night in enumerate(("x22", "x17", "x35")):
        write_night(tmp_path, night, [0] * 4 + [1] * 4, seed)
    result = tune("apnea-rr", recordings=sorted(tmp_path.glob("*.qrs")), out=tmp_path / "m")
    assert [unit["samples"] for unit in result["right_by_unit"]] == [8, 16]


def test_one_path_is_one_recording(tmp_path):
    sound = write_breaths(tmp_path / "day.wav", [0, 2] * 3)
    assert tune("lung-sounds", recordings=str(sound), out=tmp_path / "m")["samples"] == 6


def test_keras_reads_the_tuned_model(data, tmp_path):
    keras = pytest.importorskip("keras")
    tune("lung-sounds", patient="101", data=data, out=tmp_path / "m")
    source = load_source(tmp_path / "m")
    x = source.info.sample_inputs(2, 0)
    scores = keras.models.load_model(tmp_path / "m/model.keras")(x)
    assert np.allclose(scores, graph.run(source.graph, x), atol=1e-4)


def test_a_design_gets_an_update_that_computes_the_tuned_model(design, tmp_path):
    # To the untuned model, all of this night is normal.
    write_night(tmp_path, "n", [1] * 40, beats=make_beats([0] * 40))
    verilog = (design.path / "rtl/hwgen_top.v").read_bytes()
    done = run_hwgen("tune", design.path, tmp_path / "n.hea", "--out", tmp_path / "m")
    assert "Commonest class" in done.stdout and "update.bin" in done.stdout
    assert (design.path / "rtl/hwgen_top.v").read_bytes() == verilog
    _, network = load_update(design, tmp_path / "m")
    (part,) = read_labelled(get_dataset("apnea-rr"), tmp_path / "n")
    x, y = part.x, part.y
    called = golden.classify(network, golden.run(network, golden.encode(network, x)))
    assert (called == y).mean() > 0.9 > 2 * (design.classify(x) == y).mean()

    # The earlier update would load the wrong weights.
    tune("apnea-rr", recordings=[tmp_path / "n"], out=tmp_path / "m")
    assert not (tmp_path / "m/update.bin").exists()


def test_own_sounds_with_labels_by_name(tmp_path):
    sounds = [write_breaths(tmp_path / f"day {n}.flac", [0, 2, 0, 2], seed=n) for n in range(2)]
    rows = "0,1.5,Normal\n1.5,3,wheezes\n3,4.5,\n4.5,6,2\n"
    (tmp_path / "day 0.labels.csv").write_text(f"start_s,end_s,label\n{rows}")
    result = tune("lung-sounds", recordings=sounds, patient="P 7", out=tmp_path / "m")
    assert result["counts"] == [3, 0, 4, 0] and result["patient"] == "P 7"
    assert any("crackle or both" in note for note in result["notes"])
    with pytest.raises(InputError, match="repeats the recording"):
        tune("lung-sounds", recordings=sounds[:1] * 2, out=tmp_path / "m")


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("start_s,end_s,label\n60,180,apnea\n180,240,normal\n", [1, 1, 0]),
        ("source,start_s,class,label\nn,0,0,normal\nn,60,,\nn,120,1,apnea\n", [0, 1]),
        ("start_s,class,label\n0,0,apnea\n", "disagree"),
        ("start_s,end_s,label\n0,120,apnea\n60,180,normal\n", "row 3 overlaps"),
        ("start_s,end_s,label\n0,120,snoring\n", "row 2 has the label 'snoring'"),
        ("start_s,end_s,label\n9000,9060,apnea\n", "labels no window"),
    ],
)
def test_a_table_labels_any_recording(tmp_path, table, expected):
    (tmp_path / "n.txt").write_text("800\n810\n" * 200)
    (tmp_path / "n.labels.csv").write_text(table)
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            read_labelled(get_dataset("apnea-rr"), tmp_path / "n.txt")
    else:
        assert read_labelled(get_dataset("apnea-rr"), tmp_path / "n.txt")[0].y.tolist() == expected


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("lung-sounds", {}, "--patient ID"),
        ("lung-sounds", {"patient": "999"}, "no patient '999'. It has 101, 103"),
        ("lung-sounds", {"patient": " "}, "--patient is empty"),
        ("lung-sounds", {"recordings": ["day.wav"]}, "--data goes with a patient"),
        ("infant-fnn", {"patient": "1"}, "can't pick from"),
    ],
)
def test_mistakes_are_named_and_write_nothing(data, tmp_path, model, options, message):
    with pytest.raises(InputError, match=message):
        tune(model, data=data, out=tmp_path / "m", **options)
    assert not list(tmp_path.iterdir())


def test_neither_the_model_nor_a_design_is_overwritten(data, design, tmp_path):
    model = shutil.copytree(load_source("ecg-arrhythmia").folder, tmp_path / "m")
    for out, message in ((model, "would be lost"), (design.path, "no model")):
        with pytest.raises(InputError, match=message):
            tune(model, patient="100", data=data, out=out)
    with pytest.raises(InputError, match="Leave out --design"):
        tune(design.path, patient="x24", data=data, design=design.path, out=tmp_path / "t")
    with pytest.raises(InputError, match="another model"):
        tune("emg-gesture", patient="3", data=data, design=design.path, out=tmp_path / "t")
