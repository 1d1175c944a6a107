"""The measuring behind the comparison page, on hwgen's side, since the peer is an extra."""

import importlib
from pathlib import Path

import numpy as np
import pytest

MATRIX = np.array([[3, -5], [7, 2], [-1, 6]])


@pytest.fixture
def measuring(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module("comparison.measure")


def test_only_a_netlist_of_the_right_matrix_is_counted(measuring, monkeypatch):
    figures = measuring._measure(MATRIX, "ice40", measuring.HWGEN, 0)
    assert figures.sites >= figures.luts > 0
    assert figures.flip_flops == 0

    generated = measuring.generate(MATRIX, "ice40", measuring.HWGEN)
    monkeypatch.setattr(measuring, "generate", lambda *_: generated)
    with pytest.raises(SystemExit, match="is not x @ W"):
        measuring._measure(MATRIX + np.eye(3, 2, dtype=int), "ice40", measuring.HWGEN, 0)
