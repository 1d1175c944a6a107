"""From a model to decisions on a board, as a user goes. The programmer is a mock."""

import json
import os
import re
import shutil
import sys

import numpy as np
import pytest
from rich.console import Console

from hwgen import Design, InputError, build
from hwgen.cli.live_view import LiveView
from hwgen.commands.monitor.readings import Decision, Tally
from hwgen.verify import find_simulator
from tests.cli.in_process import run as hwgen
from tests.synth.test_vivado import run as run_vivado

MOCK = """\
#!{python}
import json, os, sys
json.dump(sys.argv[1:], open(os.environ["MOCK_LOG"], "w"))
print(os.environ.get("MOCK_OUTPUT", ""))
sys.exit(os.environ.get("MOCK_FAILURE"))
"""
# Small, since routing is dear.
TINY = ("infant-fnn", "--weights", "shift", "--act-bits", "4")


@pytest.fixture(scope="module")
def design(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built") / "my $design"
    built = hwgen("build", *TINY, "--board", "icebreaker", "--input-rate", 2, "--out", folder)
    assert "Next: hwgen program" in built.stdout and "coin cell" in built.stdout
    return folder


@pytest.fixture
def loader(tmp_path):
    """The environment in which the mock is the only program to be found."""
    (mock := tmp_path / "openFPGALoader").write_text(MOCK.format(python=sys.executable))
    mock.chmod(0o755)
    log = str(tmp_path / "log")
    return os.environ | {"PATH": str(tmp_path), "MOCK_LOG": log, "OPENFPGALOADER": ""}


def test_a_board_build_ends_in_a_bitstream_around_the_unchanged_network(design, tmp_path):
    report = json.loads((design / "report.json").read_text())
    assert b"\x7e\xaa\x99\x7e" in (design / report["board"]["bitstream"]).read_bytes()[:200]
    assert report["timing"]["fmax_mhz"] >= report["timing"]["clock_mhz"] == 12
    assert 0 < report["resources"]["logic_cells"] - report["network_resources"]["logic_cells"] < 800
    assert ("netlist" in report["board"]["verification"]["checks"]) == find_simulator().compiled
    assert report["board"]["identity"] in (design / "report.html").read_text()
    hwgen("build", *TINY, "--target", "ice40", "--until", "rtl", "--out", tmp_path / "bare")
    assert len({(d / "rtl/hwgen_top.v").read_bytes() for d in (design, tmp_path / "bare")}) == 1


def test_the_mean_power_counts_the_clock_that_never_stops(design):
    power = json.loads((design / "report.json").read_text())["power"]
    parts = power["sleep"]["parts_mw"]
    assert 50.8e-12 * 12e6 < parts["always_on"] / 1000 < 0.8e-3
    assert 0 < parts["network"] < parts["around_network"] < 0.01
    assert power["mean_mw"] == pytest.approx(sum(parts.values()))
    assert power["coin_cell_days"] == pytest.approx(225 * 3 / power["mean_mw"] / 24)


def test_program_hands_the_bitstream_to_the_loader(design, loader, tmp_path):
    done = hwgen("program", design.name, "--flash", "--json", env=loader, cwd=design.parent)
    bitstream = str(design / "bitstream/hwgen_board.bin")
    assert json.loads((tmp_path / "log").read_text()) == ["-b", "ice40_generic", "-f", bitstream]
    assert json.loads(done.stdout)["bitstream"] == bitstream

    failing = loader | {"MOCK_FAILURE": "unable to open ftdi device"}
    assert "ftdi device" in hwgen("program", design, env=failing, status=2).stderr
    silent = loader | {"MOCK_OUTPUT": "Wait for CDONE\nFail"}
    assert "not loaded" in hwgen("program", design, env=silent, status=2).stderr
    (tmp_path / "openFPGALoader").unlink()
    assert "apt install openfpgaloader" in hwgen("program", design, env=loader, status=2).stderr


def test_monitor_plays_a_table_through_the_simulated_board(design, tmp_path):
    opened = Design.load(design)
    x = opened.info.sample_inputs(3, 0)
    np.save(tmp_path / "x.npy", x)
    result = json.loads(hwgen("monitor", design, tmp_path / "x.npy", "--simulate", "--json").stdout)
    assert [row["class"] for row in result["results"]] == opened.classify(x).tolist()
    assert (result["decisions"], result["mismatches"], result["link"]["retries"]) == (3, 0, 0)


def test_a_wrong_answer_is_a_failure_and_no_result(design, tmp_path):
    edited = shutil.copytree(design, tmp_path / "edited")
    verilog = edited / "rtl/hwgen_board.v"
    verilog.write_text(re.sub(r"(\.s_axis_tdata\()", r"\1~", verilog.read_text(), count=1))
    result = json.loads(hwgen("monitor", edited, "--simulate", "--json", status=1).stdout)
    assert result["mismatches"] == 1
    assert f"For input {len(result['results'])} the board gives" in result["failure"]
    assert "board's top level fails" in hwgen("verify", edited, status=1).stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "Name the board's --port, or use --simulate"),
        ("--simulate --restore", "can't take new weights"),
        ("--simulate --live", "needs a design that was built with --monitor"),
        ("--simulate --speed 1", "needs a recording with times"),
        ("--simulate --source ecg", "--source goes with a recording"),
        ("--simulate --ignore-column t", "--ignore-column goes with a recording"),
        ("--port none --live --source pulse", "--source goes with a recording"),
        ("x --simulate --source=", "built with --monitor"),
    ],
)
def test_monitor_refuses_bad_usage(design, options, message):
    assert message in hwgen("monitor", design, *options.split(), status=2).stderr


def test_the_live_view_never_shows_a_state_that_may_be_stale(design):
    console = Console(force_terminal=True, color_system=None, width=60)
    view = LiveView(Design.load(design), console)

    def shown():
        with console.capture() as captured:
            console.print(view)
        return captured.get()

    decisions = [Decision(start_s=0, winner=w, alarm=False) for w in (0, None, 1)]
    link = {"requests": 5, "retries": 1, "resets": 0}
    view.show(Tally(source="[red]x", decisions=decisions, alarm=True, no_signal=True, link=link))
    assert all(part in shown() for part in ("no signal  ALARM", ".?1", "[red]x"))
    view.tell("Waiting for the board")
    assert "Waiting for the board" in shown() and "no signal" not in shown()


def test_the_vivado_project_goes_down_to_a_bitstream_of_this_design(tmp_path, loader):
    if shutil.which("tclsh") is None:
        pytest.skip("needs tclsh")
    folder = tmp_path / "d"
    command = ("build", *TINY, "--board", "nexys4ddr", "--until", "rtl", "--out", folder)
    hwgen(*command, "--clock", 50)
    assert "vivado -mode batch" in hwgen("program", folder, env=loader, status=2).stderr
    assert run_vivado(folder / "vivado/build.tcl", tmp_path, setup="-1").returncode == 1
    assert not list(folder.rglob("*.bit"))

    commands = run_vivado(folder / "vivado/build.tcl", tmp_path).stdout
    assert "synth_design -top hwgen_board -part xc7a100tcsg324-1 -max_dsp 0" in commands
    assert "-divide_by 2 divider/divided_reg/Q" in commands
    header = re.search(
        r"module hwgen_board\((.*?)\)", (folder / "rtl/hwgen_board.v").read_text(), re.S
    )
    assert set(re.findall(r"PACKAGE_PIN \w+ (\w+)", commands)) == set(re.findall(r"\w+", header[1]))
    flops = re.findall(
        r'ASYNC_REG = "TRUE" \*\)\s+reg (\w+)', (folder / "rtl/hwgen_board.v").read_text()
    )
    pins = ("uart_rx", "button_reset")
    assert set(flops) == {f"{pin}_{stage}" for pin in pins for stage in ("sampled", "steady")}
    (bitstream,) = folder.rglob("*.bit")
    bitstream.write_text("bits")
    hwgen("program", folder, env=loader)
    assert json.loads((tmp_path / "log").read_text()) == ["-b", "nexys_a7_100", str(bitstream)]

    hwgen(*command)
    assert "no bitstream yet" in hwgen("program", folder, env=loader, status=2).stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"board": "ulx3s", "target": "artix7"}, "Leave out --target"),
        ({"board": "ulx3s", "clock": 50}, "Use --clock 25."),
        ({"alarm_k": 2}, "goes with --monitor"),
        ({"monitor": True, "lanes": 2}, "Leave out --lanes"),
        ({"monitor": True}, "infant-fnn"),
    ],
)
def test_build_refuses_bad_usage_at_once(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        build("infant-fnn", out=tmp_path / "d", **options)
    assert not list(tmp_path.iterdir())
