"""Read as SystemVerilog, a declaration's initial value is no event."""

import shutil

import pytest

from hwgen.flow import system_verification
from hwgen.tools.progress import silent
from tests.chips import on_board
from tests.networks import dense_network, random_codes

pytestmark = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus")


@pytest.mark.parametrize(
    ("network", "engine"),
    [
        (dense_network(0, (3, 2)), {"portable": False}),
        (dense_network(2, (6, 3)), {"engine": "folded", "reload": True}),
    ],
)
def test_a_design_on_a_board_answers_as_systemverilog(network, engine, tmp_path, monkeypatch):
    (wrapper := tmp_path / "iverilog").write_text(
        f'#!/bin/sh\n[ "$1" = -g2005 ] && shift && exec "{shutil.which("iverilog")}" -g2012 "$@"'
    )
    wrapper.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    monkeypatch.setenv("HWGEN_SIMULATOR", "icarus")
    monkeypatch.setattr(system_verification, "_MOST_VECTORS", 1)
    design = on_board(tmp_path / "rtl", network, **engine)
    result = system_verification.verify_system(design, random_codes(network, 1), silent)
    assert result["board"]["inferences"] == 1
