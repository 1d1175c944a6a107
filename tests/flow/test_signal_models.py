"""The shipped CNNs, and spiking networks in `evaluate` and `predict`."""

from dataclasses import asdict, replace

import numpy as np
import pytest

from hwgen.catalog import find_recipe
from hwgen.catalog.info import tuned_files
from hwgen.commands.predict.predictions import classify_files
from hwgen.errors import InputError
from hwgen.flow import open_design
from hwgen.flow.design import Design
from hwgen.flow.held_out import HeldOut, held_out
from hwgen.flow.scoring import score
from hwgen.flow.source import load_source
from hwgen.formats.wfdb.files import read_annotations
from hwgen.graph import Linear, Pool
from hwgen.spiking import SpikingOptions, convert, load_rates, to_network
from tests.datasets.recordings import tones, write_edf

POOLS = {"ecg-arrhythmia": 2, "emg-gesture": 2, "eeg-seizure": 5}


def spiking_design(name):
    source = load_source(name)
    return Design(
        path=source.folder,
        network=to_network(load_rates(source.folder / "spiking-gaussian.npz")),
        graph=source.graph,
        class_names=source.info.classes,
        info=source.info,
        report={},
    )


@pytest.mark.parametrize("name", POOLS)
def test_a_shipped_cnn_has_the_papers_layers_and_comes_from_its_recipe(name):
    source, recipe = load_source(name), find_recipe(name)
    info, nodes = source.info, source.graph.nodes
    assert info.training["settings"].items() <= asdict(recipe.training).items()
    assert (info.split, info.seed, info.notes) == (recipe.split, recipe.seed, recipe.notes)
    assert info.layers == recipe.layers and source.graph.input_shape == info.open_dataset().shape
    linear, pools = ([n for n in nodes if isinstance(n, kind)] for kind in (Linear, Pool))
    assert [len(node.shape) for node in linear] == [3] * 5 + [1] * 2 and len(pools) == POOLS[name]
    assert {node.window.kernel[0] for node in linear[:5] + pools} == {1}
    tuned = [load_rates(path) for path in tuned_files(source.folder)]
    assert {rates.options.encoder for rates in tuned} == set(recipe.spiking.encoders)
    assert all(rates.comes_from(source.graph) for rates in tuned)


@pytest.mark.parametrize(("name", "least"), [("ecg-arrhythmia", 92), ("emg-gesture", 80)])
def test_spiking_accuracy_on_the_real_test_part(data_root, name, least):
    design = spiking_design(name)
    result = score(design.graph, design.network, held_out(design.info, data_root))
    assert result["integer"]["mean_recall"] >= least


def test_a_real_record_gives_a_row_a_beat(data_root):
    (found,) = classify_files(spiking_design("ecg-arrhythmia"), [data_root / "mitdb/119"], "float")
    times, codes = read_annotations(data_root / "mitdb/119.atr")
    assert found.start_s.tolist() == times[np.isin(codes, (1, 5))].tolist()
    assert (found.classes == np.where(codes[np.isin(codes, (1, 5))] == 5, 2, 0)).mean() > 0.95


def test_the_real_clips_are_told_apart(data_root):
    clips = [data_root / f"chbmit/edf-clips/chb01_03_{kind}Seizure.edf" for kind in ("Non", "")]
    calm, seizure = classify_files(spiking_design("eeg-seizure"), clips)
    assert len(calm.classes) == 20 and calm.classes.mean() < 0.3 < 0.6 < seizure.classes.mean()


def test_a_model_names_the_kind_of_file_that_it_does_not_read(tmp_path):
    with pytest.raises(InputError, match="is an EDF file, and this model doesn't read"):
        classify_files(spiking_design("emg-gesture"), [write_edf(tmp_path / "a.edf", tones(2))])


def test_two_spike_counts_stand_for_one_sigmoid(tmp_path):
    design = open_design("infant-fnn")
    x = design.info.sample_inputs(300, 3)
    design = replace(design, network=convert(design.graph, x, SpikingOptions()).network)
    labels = design.classify(x, "float")
    held = HeldOut(
        split="made up",
        x=x,
        labels=labels,
        judged=np.ones(300, bool),
        majority_class=0,
        segments=labels * 1000 + np.arange(300) // 30,
    )
    result = score(design.graph, design.network, held)
    assert result["integer"]["accuracy"] > 95 and result["integer"]["auc"] > 95
    assert result["segments"]["integer"]["accuracy"] == 100

    np.save(tmp_path / "x.npy", x)
    for engine, outputs in (("float", 1), ("golden", 2)):
        (found,) = classify_files(design, [tmp_path / "x.npy"], engine)
        assert found.scores.shape == (300, outputs) and (found.classes == labels).mean() > 0.95
