import json
import re
from pathlib import Path

import pytest

import hwgen
from hwgen.synth import find_target
from hwgen.targets import FAMILIES
from hwgen.targets.boards import load_board
from hwgen.targets.cells import CellLibrary, CellType
from hwgen.targets.netlist import Cell, read_netlist
from tests.targets.made_up.family import TOY

ROOT = Path(hwgen.__file__).parent


@pytest.fixture
def toy():
    yield FAMILIES.register(TOY)
    FAMILIES.unregister(TOY.name)


@pytest.mark.filterwarnings("ignore::hwgen.BuildWarning")
def test_a_family_from_outside_is_verified_synthesised_and_reported(toy, tmp_path):
    design = hwgen.build(
        "infant-fnn", target="toy", weights="shift", act_bits=4, out=tmp_path / "d"
    )
    report = design.report
    assert "TOY_ADD" in (design.path / "rtl/hwgen_top.v").read_text()
    assert (report["target"]["device"], report["timing"]["clock_mhz"]) == ("TOY9", 7)
    assert report["verification"]["mismatches"] == 0 < report["verification"]["vectors"]
    assert report["resources"]["luts"] > report["resources"]["carries"] > 0
    # The netlist has run, and given the golden model's outputs.
    assert report["power"]["static_mw"] == 1.25 and report["power"]["dynamic_mw"] > 0
    assert "adder takes a LUT" in (design.path / "report.html").read_text()
    assert not (design.path / "vivado").exists()
    with pytest.raises(hwgen.InputError, match="No open router for toy"):
        hwgen.build("infant-fnn", target="toy", until="route", out=tmp_path / "r")


def test_a_board_file_finds_the_family_by_its_device(toy, tmp_path):
    text = 'device = "toy9"\npackage = "dip8"\noscillator_mhz = 8\n'
    (tmp_path / "b.toml").write_text(f"{text}[pins]\nclock = 1\nuart_rx = 2\nuart_tx = 3\n")
    board = load_board(tmp_path / "b.toml")
    assert (board.target, toy.target(board).capacity["luts"]) == ("toy", 9000)


def test_an_unknown_family_gets_no_other_ones_flow():
    with pytest.raises(hwgen.InputError, match=r"no target 'toy'\. Choose one of artix7, ecp5"):
        find_target("toy")


def named_in(pattern):
    paths = (path for suffix in ("py", "html") for path in ROOT.rglob(f"*.{suffix}"))
    return {p.relative_to(ROOT).as_posix() for p in paths if re.search(pattern, p.read_text())}


@pytest.mark.parametrize("name", FAMILIES)
def test_no_code_outside_its_folder_names_a_family(name):
    assert named_in(f"[\"']{name}[\"']") == {f"targets/{name}/__init__.py"}


def test_a_clock_buffer_is_seen_through_whatever_its_pins_are_called(tmp_path):
    pins = {"ON": ("input", "1"), "FROM": ("input", 2), "TO": ("output", 3)}
    buffer = {"type": "TOY_BUF", "connections": {pin: [bit] for pin, (_, bit) in pins.items()}}
    ports = {"clk": {"direction": "input", "bits": [2]}, "y": {"direction": "output", "bits": [3]}}
    modules = {
        "top": {"ports": ports, "cells": {"buffer": buffer}, "netnames": {}},
        "TOY_BUF": {"ports": {p: {"direction": way, "bits": [0]} for p, (way, _) in pins.items()}},
    }
    (path := tmp_path / "netlist.json").write_text(json.dumps({"modules": modules}))
    library = CellLibrary(models=(), types={"TOY_BUF": CellType("buffer", data="FROM")})
    netlist = read_netlist(path, "top", library)
    assert (netlist.cells, netlist.outputs["y"]) == ([], [netlist.clock])


def test_a_cascaded_block_ram_runs_wholly_on_its_own_clock():
    pins = {"CLKARDCLK": [7], "ADDRARDADDR": [*range(10, 26)], "ADDRBWRADDR": ["0"] * 16}
    cell = Cell("RAMB36E1", {"RAM_EXTENSION_A": "UPPER"}, pins, {"DOADO": [30]})
    model = FAMILIES["artix7"].cells.types[cell.type].model(cell, "c0", 7, "n7")
    assert re.findall(r"posedge (\w+)", "\n".join(model.statements)) == ["n7"]
