"""A rebuild keeps whatever the user put into a design."""

import os

import pytest

from hwgen.flow.folder import users_files, writing_design


def write(folder, names, text):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def build(design, *names):
    with writing_design(design, {}) as folder:
        write(folder, ["rtl/hwgen_top.v", *names], "built")


def texts(design):
    files = (path for path in design.rglob("*") if path.is_file() and path.name != "design.json")
    return {path.relative_to(design).as_posix(): path.read_text() for path in files}


@pytest.fixture
def design(tmp_path):
    build(tmp_path / "d", "waveforms/vector-0.vcd", "vivado/build.tcl")
    return tmp_path / "d"


def test_only_hwgens_own_files_go(design):
    mine = ["waveforms/scope.vcd", "waveforms/a/view.gtkw", "rtl/.notes", "vivado/results/x.bit"]
    write(design, mine, "mine")
    write(design, ["waveforms/vector-7.vcd"], "from hwgen verify")
    for _ in range(2):
        build(design)
        assert texts(design) == {"rtl/hwgen_top.v": "built", **dict.fromkeys(mine, "mine")}


def test_links_pipes_and_empty_folders_stay(design, tmp_path):
    write(tmp_path, ["data/night.csv"], "mine")
    (design / "data").symlink_to(tmp_path / "data")
    (design / "broken").symlink_to("nowhere")
    (design / "runs/empty").mkdir(parents=True)
    os.mkfifo(design / "pipe")
    build(design)
    assert users_files(design) == ["broken", "data", "pipe", "runs/empty"]
    assert (design / "data").is_symlink() and (design / "data/night.csv").exists()
    assert (design / "runs/empty").is_dir() and (design / "pipe").is_fifo()


def test_a_name_that_the_new_design_takes_is_kept_under_another(design):
    mine = ["weights.bin", "weights.bin.kept", "bitstream", "monitor.npz/a", "monitor.npz/b"]
    for name in mine:
        write(design, [name], name)
    build(design, "weights.bin", "bitstream/top.bin", "monitor.npz")
    found = texts(design)
    assert sorted(text for text in found.values() if text != "built") == sorted(mine)
    assert (found["weights.bin"], found["weights.bin.kept"]) == ("built", "weights.bin")
    assert found["monitor.npz.kept/b"] == "monitor.npz/b"


def test_a_file_that_is_still_being_written_loses_nothing(design):
    with (design / "vivado.log").open("w") as log:
        build(design)
        log.write("later")
    assert (design / "vivado.log").read_text() == "later"
