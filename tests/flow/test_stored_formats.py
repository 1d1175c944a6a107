"""Stored files must keep opening. Add a folder for a new format, and never rewrite one."""

from pathlib import Path

import numpy as np
import pytest

import hwgen
from hwgen import golden
from hwgen.commands.predict.predictions import design_notes
from hwgen.metrics import UNJUDGED
from hwgen.network import load_network
from hwgen.report import render_html
from hwgen.rtl import update_packet
from tests.rtl.simulation import assert_matches_golden

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize("path", sorted(STORED.glob("*/network-*.npz")), ids=lambda path: path.stem)
def test_a_stored_network_computes_what_it_did(path):
    number, vectors = path.stem.removeprefix("network-"), np.load(path.with_name("vectors.npz"))
    outputs = golden.run(load_network(path), vectors[f"inputs-{number}"])
    np.testing.assert_array_equal(outputs, vectors[f"expected-{number}"])


def test_a_stored_design_opens_whole():
    design = hwgen.Design.load(STORED / "format-1/design")
    inputs, expected = (np.load(design.path / f"vectors/{n}.npy") for n in ("inputs", "expected"))
    port = design.network.input
    x = port.scale * (inputs - port.zero_point)
    np.testing.assert_array_equal(design.predict(x), golden.decode(design.network, expected))
    np.testing.assert_allclose(design.predict(x, "float"), design.predict(x), atol=0.2)
    assert design.info.name == "infant-fnn" and len(design.class_names) == 2
    assert_matches_golden(design.network, design.component(), inputs[:3])


@pytest.mark.parametrize(
    ("name", "seems"), [("labels", "multilabel"), ("steps", "segmentation"), ("value", None)]
)
def test_a_design_from_before_tasks_keeps_its_hardwares_answers(name, seems):
    design = hwgen.Design.load(STORED / "format-2" / name)
    answers = np.load(design.path / "answers.npz")
    np.testing.assert_array_equal(design.predict(answers["x"]), answers["scores"])
    assert "Same class" in render_html(design.report) or seems is None
    packet = update_packet(design.network, design.engine_options)
    assert packet == (design.path / "weights.bin").read_bytes()
    if seems is None:
        assert (design.run(answers["x"]).classes == UNJUDGED).all()
    else:
        np.testing.assert_array_equal(design.classify(answers["x"]), answers["classes"])
        assert f"seems to be {seems}" in design_notes(design)[0]
