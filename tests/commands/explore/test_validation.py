from dataclasses import replace

import numpy as np
import pytest

from hwgen.commands.explore.validation import load_validation
from hwgen.datasets import MissingData
from hwgen.errors import InputError
from hwgen.flow.options import BuildOptions
from hwgen.flow.source import load_source
from hwgen.tools.progress import silent
from tests.commands.explore.models import write_files


def load(source, **given):
    absent = dict.fromkeys(("file", "data", "calibration", "rows"))
    return load_validation(source, **absent | given, options=BuildOptions(), progress=silent)


def test_labels_give_accuracy_and_the_majority_baseline(files):
    found, y = load(load_source(files.model), file=files.validation), np.load(files.validation)["y"]
    assert found.labelled and found.float_accuracy == 90
    assert found.majority == pytest.approx(100 * max(y.mean(), 1 - y.mean()))


def test_without_labels_it_ranks_by_agreement_and_says_so(files):
    source = load_source(files.model)
    unlabelled = load(source, file=files.calibration, rows=50)
    calibrated = load(source, calibration=np.load(files.calibration))
    for found in (unlabelled, calibrated, load(source)):
        assert not found.labelled and found.float_accuracy == 100
        assert "ranked by agreement" in found.basis
    assert len(unlabelled.x) == 50 and "the quantiser saw" in calibrated.basis


def test_misnamed_labels_are_not_passed_over(files):
    np.savez(files.validation, x=np.zeros((4, 3)), labels=np.zeros(4))
    with pytest.raises(InputError, match="arrays x and y"):
        load(load_source(files.model), file=files.validation)


def test_a_regression_is_ranked_by_its_own_figures(tmp_path):
    files = write_files(tmp_path, outputs=1)
    source = load_source(files.model)
    found = load(source, file=files.calibration)
    off = found.exact + 0.03 * found.exact.std()
    assert (found.metric, found.majority) == ("agreement", pytest.approx(0, abs=1e-9))
    assert found.figures(off)["accuracy"] == pytest.approx(97)
    np.savez(files.validation, x=found.x, y=found.exact)
    labelled = load(source, file=files.validation)
    assert (labelled.metric, labelled.figures(off)["accuracy"]) == ("R²", pytest.approx(99.91))


def test_a_recipe_is_judged_on_training_rows_alone(data_root):
    source = load_source("infant-fnn")
    found, dataset = load(source, data=data_root), source.info.open_dataset()
    folder, parts = dataset.locate(data_root, "train"), {}
    for name in ("train", "test"):
        part = dataset.load(folder, name, source.info.split, source.info.seed)
        parts[name] = set(map(tuple, np.c_[part.x, part.y]))
    assert set(map(tuple, np.c_[found.x, found.y])) <= parts["train"]
    assert len(parts["test"] - parts["train"]) > 1000  # so the test part would have shown
    assert "Training saw them" in found.basis


def test_data_that_would_split_differently_is_refused(data_root):
    source = load_source("infant-fnn")
    with pytest.raises(MissingData, match="other data"):
        load(replace(source, info=replace(source.info, source_digest="0")), data=data_root)


def test_a_recipe_without_its_recordings_says_that_the_inputs_are_made_up(monkeypatch, tmp_path):
    monkeypatch.delenv("HWGEN_DATA", raising=False)
    found = load(load_source("infant-fnn"))
    assert not found.real and "made-up" in found.basis and "HWGEN_DATA" in found.basis
    with pytest.raises(MissingData):
        load(load_source("infant-fnn"), data=tmp_path)
