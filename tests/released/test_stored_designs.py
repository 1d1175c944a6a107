"""Design folders and a sweep as the first release wrote them. They are never rewritten.

Each lacks its page and its Keras file, and has eight vectors and that release's ``answers.npz``.
"""

import json
import tarfile
from pathlib import Path

import numpy as np
import pytest

import hwgen
from hwgen.report import render_html
from hwgen.report.sweep_page import render_sweep
from hwgen.rtl import update_packet

HERE = Path(__file__).parent
NAMES = ("reload", "spiking", "recurrent", "monitor")


def stored(name, folder):
    with tarfile.open(HERE / f"{name}.tar.xz") as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (path := folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(archive.extractfile(member).read())
    return hwgen.Design.load(folder / name)


def key_paths(value, prefix=""):
    if isinstance(value, list):
        return set().union(*(key_paths(item, prefix) for item in value))
    if not isinstance(value, dict):
        return set()
    found = (key_paths(item, f"{prefix}{key}.") | {prefix + key} for key, item in value.items())
    return set().union(*found)


@pytest.mark.parametrize("name", NAMES)
def test_it_gives_the_releases_answers(name, tmp_path):
    design = stored(name, tmp_path)
    answers = np.load(design.path / "answers.npz")
    np.testing.assert_allclose(design.predict(answers["x"]), answers["scores"], rtol=1e-12)
    np.testing.assert_allclose(design.predict(answers["x"], "float"), answers["floats"], atol=1e-9)
    np.testing.assert_array_equal(design.classify(answers["x"]), answers["classes"])
    assert design.report["model"]["name"] in render_html(design.report)
    assert (design.chip is not None) == (design.monitor is not None) == (name == "monitor")
    if design.hardware.update_bytes:
        packet = update_packet(design.network, design.engine_options)
        assert packet == (design.path / "weights.bin").read_bytes()


def test_its_verilog_still_verifies_and_takes_updates(tmp_path):
    result = stored("reload", tmp_path).verify()
    assert result["mismatches"] == 0 and any("update" in check for check in result["checks"])


def test_a_rebuild_has_the_same_integers_update_and_report_keys(tmp_path):
    old = stored("reload", tmp_path)
    report, update = old.report, (old.path / "weights.bin").read_bytes()
    new = hwgen.build("infant-fnn", pes=2, reload=True, until="rtl", out=old.path)
    assert (new.path / "weights.bin").read_bytes() == update
    assert key_paths(report) - key_paths(new.report) == set()
    assert (new.path / "answers.npz").exists()


def test_a_stored_sweep_is_drawn():
    record = json.loads((HERE / "sweep.json").read_bytes())
    assert record["points"][1]["command"] in render_sweep(record)
