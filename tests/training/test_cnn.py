import shutil
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from hwgen.catalog import find_recipe
from hwgen.catalog.info import tuned_files
from hwgen.catalog.schedule import WaveformAugmentation
from hwgen.catalog.shipped import list_models
from hwgen.commands.predict.predictions import classify_files
from hwgen.datasets import on_disk
from hwgen.errors import InputError
from hwgen.flow import open_design
from hwgen.flow.held_out import held_out
from hwgen.flow.scoring import score
from hwgen.spiking import load_rates, to_network
from hwgen.training import train
from hwgen.training.augment import vary_waveforms
from hwgen.training.batches import balanced
from tests.datasets.recordings import write_case, write_ecg


def recipe(name, layers, encoders=(), **settings):
    """With only its first convolutions, which spares TensorFlow most of its tracing."""
    found = find_recipe(name)
    return replace(
        found,
        network=replace(found.network, convolutions=found.network.convolutions[:layers]),
        training=replace(found.training, **settings),
        spiking=replace(found.spiking, encoders=encoders, steps=12, warm_up=2, epochs=1),
    )


def test_from_ecg_records_to_a_fine_tuned_spiking_network(tmp_path):
    record = write_ecg(tmp_path / "mitdb", "100", np.random.default_rng(0).choice([*"NAVF"], 200))
    (out := tmp_path / "model").mkdir()
    quick = recipe(
        "ecg-arrhythmia", 2, ("gaussian",), epochs=25, batch=32, folds=2, activity_cost=0.1
    )
    info = train(quick, out, tmp_path)
    assert info.layers == (160, 8, 16, 32, 4) and info.sample_inputs(3, 0).shape == (3, 1, 160, 1)
    assert info.training["cross_validation"]["accuracy"] > 90

    design = open_design(out)
    held, spiking = held_out(design.info, tmp_path), to_network(load_rates(*tuned_files(out)))
    assert spiking.steps == 12
    for network in (design.network, spiking):
        result = score(design.graph, network, held)
        assert result["integer"]["accuracy"] > 90 > 2 * result["majority"]["accuracy"]
    (found,) = classify_files(replace(design, network=spiking), [record])
    assert found.classes[0] == -1 and set(found.classes[2:-1]) == {0, 1, 2, 3}

    # Spiking weights from the earlier model would be refused by every build.
    train(recipe("ecg-arrhythmia", 1, epochs=1), out, tmp_path)
    assert not tuned_files(out)


def test_prediction_trains_scores_and_predicts_without_holding_the_windows(tmp_path, monkeypatch):
    monkeypatch.setattr(on_disk, "VALUES_A_BLOCK", 1 << 18)
    monkeypatch.setattr("hwgen.commands.predict.predictions.VALUES_A_BLOCK", 1 << 18)
    case, read = write_case(tmp_path, "chb01", seconds=130), []
    getitem = on_disk.OnDisk.__getitem__
    monkeypatch.setattr(
        on_disk.OnDisk, "__getitem__", lambda x, rows: read.append(len(rows)) or getitem(x, rows)
    )
    quick = replace(recipe("eeg-prediction", 5, epochs=12, batch=4), split="last-seizure")
    info = train(quick, tmp_path / "model", case)
    design = open_design(tmp_path / "model")
    held = held_out(design.info, case)
    result = score(design.graph, design.network, held)
    assert info.training["samples"] == result["samples"] == 16 and len(held.x) == len(held.y) == 2
    assert result["float"]["auc"] == 100 and max(read) <= 4

    peaks = []
    for name, windows in (("chb01_10.edf", 6), ("chb01_00.edf", 26)):
        tracemalloc.start()
        (found,) = classify_files(design, [case / name], "float")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert found.scores.shape == (windows, 2) and np.isfinite(found.scores).all()
    assert peaks[1] < 1.1 * peaks[0]


def test_an_unknown_encoder_is_refused_before_any_work(tmp_path):
    with pytest.raises(InputError, match="not 'poisson'"):
        train(recipe("ecg-arrhythmia", 5, ("poisson",)), tmp_path / "model", tmp_path)


def test_a_rare_class_is_drawn_as_often_as_the_others():
    y = np.array([0] * 20 + [1] * 3 + [2] * 5)
    order = balanced(np.arange(1, 28), y, np.random.default_rng(0))(57)
    assert np.bincount(y[order]).tolist() == [19] * 3 and set(order) == set(range(1, 28))


def test_each_augmentation_does_its_own_change():
    x = np.tile(np.arange(-10.0, 11)[:, None], (200, 2, 1, 1)) * [[[1]], [[0.5]]]

    def changed(**settings):
        return vary_waveforms(x, np.random.default_rng(0), WaveformAugmentation(**settings))[..., 0]

    assert np.array_equal(changed(), x[..., 0])
    assert np.abs(changed(shift=2)[:, 0, 10]).max() == pytest.approx(2, abs=0.1)
    assert np.ptp(changed(stretch=0.2)[:, 0, 15]) == pytest.approx(2, abs=0.1)
    assert np.log(changed(gain=0.2)[:, 0, 11]).std() == pytest.approx(0.2, abs=0.03)
    assert changed(noise=0.5)[:, 0, 10].std() == pytest.approx(0.5, abs=0.1)
    assert set(changed(flip_sign=True)[:, 0, 11]) == {-1, 1}
    assert np.abs(changed(gain=1)).max() == 10


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("stride = 2 }", "stride = 200 }", "Convolution 2 leaves nothing of the 160 samples"),
        ("filters = 8,", "filter = 8,", "filter is not one of"),
        ("dropout", "restarts", "training.restarts is not one of"),
        ("convolutions", "convolution", "network.convolutions or stages is missing"),
        ('"mitdb"', '"apnea-rr"', "apnea-rr has features, and no signals"),
        ('"beats"', '"rhythm"', "doesn't make the inputs of mitdb. Name beats"),
        ("batch = 64", "batch = 1", "batch must be from 2"),
        ("shift = 1", "shift = true", "augmentation.shift must be a number"),
        ('"mitdb"', '"mit"', "No data set is called 'mit'"),
    ],
)
def test_a_mistake_in_a_recipe_is_named(tmp_path, old, new, message):
    (card,) = (entry["card"] for entry in list_models() if entry["name"] == "ecg-arrhythmia")
    path = shutil.copy(card.replace("README.md", "recipe.toml"), tmp_path / "mine.toml")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        find_recipe(str(path))
