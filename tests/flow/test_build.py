import errno
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import hwgen
from hwgen import golden
from hwgen.flow import checking, comparing, generating, writing
from hwgen.flow.build import BuildFailed
from hwgen.flow.options import BuildOptions
from hwgen.flow.quantizing import quantize_model
from hwgen.flow.source import load_source
from hwgen.tools.cache import digest
from hwgen.tools.progress import silent
from tests.chips import interpreter  # noqa: F401
from tests.rtl.simulation import assert_matches_golden


def build(out, **options):
    return hwgen.build("infant-fnn", out=out, **{"until": "rtl", **options})


def test_a_moved_design_predicts_alike_on_every_engine(infant_design, tmp_path):
    design = hwgen.Design.load(shutil.copytree(infant_design.path, tmp_path / "moved here"))
    x = design.info.sample_inputs(300, 7)
    scores = design.predict(x)
    assert scores.shape == (300, 1)
    np.testing.assert_array_equal(design.predict(x, engine="rtl"), scores)
    np.testing.assert_array_equal(design.classify(x, engine="rtl"), scores[:, 0] >= 0.5)
    assert np.mean(design.classify(x, engine="float") == design.classify(x)) > 0.97
    assert 0 < design.classify(x).mean() < 1


def test_the_report_describes_the_stored_vectors(infant_design):
    report = infant_design.report
    inputs, expected = (
        np.load(infant_design.path / f"vectors/{n}.npy") for n in ("inputs", "expected")
    )
    assert report["verification"]["vectors"] == len(inputs) >= 1000
    assert report["verification"]["mismatches"] == 0
    assert report["resources"]["luts"] is None and report["power"]["dynamic_mw"] is None
    assert report["resources"]["luts_placed"] is None
    port, out = report["interface"]["input"], report["interface"]["output"]
    x = np.multiply(port["scale"], inputs - port["zero_point"])
    scores = np.multiply(out["scale"], expected - out["zero_point"])
    np.testing.assert_allclose(infant_design.predict(x), scores)


def test_the_component_is_the_design(infant_design):
    codes = golden.encode(infant_design.network, infant_design.info.sample_inputs(10, 3))
    assert_matches_golden(infant_design.network, infant_design.component(), codes, stall=0.2)


def test_verilog_depends_on_neither_cache_nor_data(infant_design, tmp_path, monkeypatch):
    monkeypatch.setenv("HWGEN_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("HWGEN_DATA", raising=False)
    design = build(tmp_path / "again")
    assert digest(design.path / "rtl") == digest(infant_design.path / "rtl")
    assert design.report["evaluation"] is None
    for file in (path for path in design.path.rglob("*") if path.is_file()):
        for private in (tmp_path, Path(hwgen.__file__).parent):
            assert str(private).encode() not in file.read_bytes()


def test_a_second_build_runs_no_stage(infant_design, tmp_path, monkeypatch):
    for module, stage in (
        (generating, "generate"),
        (checking, "verify"),
        (comparing, "real_values"),
    ):
        monkeypatch.setattr(module, stage, lambda *a, **k: pytest.fail("not cached"))
    assert build(tmp_path / "d", until="verify").report == infant_design.report


def test_a_rebuild_keeps_the_users_files_and_drops_its_own(tmp_path):
    design = build(tmp_path / "d")
    (design.path / "notes").mkdir()
    (design.path / "notes/night.csv").write_text("mine")
    build(design.path, target="ecp5")
    assert (design.path / "notes/night.csv").read_text() == "mine"
    assert not (design.path / "vivado").exists()
    assert [path.name for path in tmp_path.iterdir()] == ["d"]


@pytest.mark.parametrize("name", ["thesis.tex", "design.json", "report.json"])
def test_a_foreign_folder_is_refused(name, tmp_path):
    (tmp_path / name).write_text("{}")
    with pytest.raises(hwgen.InputError, match="no hwgen design"):
        build(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(errno.ENOSPC, "Disk full")])
def test_a_build_that_breaks_off_leaves_the_earlier_design(failure, tmp_path, monkeypatch):
    before = digest(build(tmp_path / "d").path)

    def fail(*arguments, **options):
        raise failure

    monkeypatch.setattr(writing, "_save_array", fail)
    with pytest.raises(type(failure)):
        build(tmp_path / "d", clock=80)
    assert digest(tmp_path / "d") == before
    assert [path.name for path in tmp_path.iterdir()] == ["d"]


@pytest.mark.usefixtures("interpreter")
def test_a_wrong_generator_fails_the_build_beside_the_earlier_design(tmp_path, monkeypatch):
    before = digest(build(tmp_path / "d").path)
    generate = generating.generate

    def faulty(network, options):
        first, second, *rest = network.layers
        wrong = replace(second, weights=-second.weights)
        return generate(replace(network, layers=(first, wrong, *rest)), options)

    with monkeypatch.context() as patch:
        patch.setattr(generating, "generate", faulty)
        patch.setattr(generating, "code_digest", lambda *packages: "faulty")
        with pytest.raises(BuildFailed, match=r"d\.failed/waveforms") as caught:
            build(tmp_path / "d", until="verify")
    assert caught.value.design.report["verification"]["mismatches"] > 0
    assert list((tmp_path / "d.failed/waveforms").iterdir())
    assert digest(tmp_path / "d") == before
    build(tmp_path / "d")
    assert not (tmp_path / "d.failed").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "virtex"}, "artix7, ecp5, ice40"),
        ({"clock": float("nan")}, "--clock"),
        ({"clock": 0}, "--clock"),
        ({"pes": 0}, "--pes"),
        ({"pes": 2.5}, "whole"),
        ({"act_bits": 1}, "--act-bits"),
        ({"weights": "shift:0"}, "shift"),
        ({"until": "route"}, "vivado"),
        ({"arch": "parallel", "multipliers": "dsp"}, "folded engine"),
        ({"input_range": (1, 1)}, "LO below HI"),
        ({"input_range": (0, 1)}, "stored statistics"),
        ({"class_names": ["one"]}, "2 classes"),
        ({"calibration": np.zeros((9, 3))}, "shape"),
    ],
)
def test_bad_options_are_named_before_anything_is_written(options, message, tmp_path):
    with pytest.raises(hwgen.InputError, match=message):
        build(tmp_path / "d", **options)
    assert not list(tmp_path.iterdir())


def test_a_user_who_gave_no_samples_is_not_told_that_they_were_too_few():
    source, options = load_source("emg-gesture"), BuildOptions(weights="log:4", tolerance=0.01)
    messages = " ".join(quantize_model(source, None, options, silent).warnings)
    assert "8,192 inputs drawn from the model's stored statistics" in messages
    assert "30,000 or more real ones" in messages and "Too few" not in messages


def test_a_design_from_a_later_release_is_refused(infant_design, tmp_path):
    manifest = shutil.copytree(infant_design.path, tmp_path / "d") / "design.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format": 99}))
    with pytest.raises(hwgen.InputError, match="Upgrade hwgen"):
        hwgen.Design.load(tmp_path / "d")
