import os
import shutil
import subprocess
from pathlib import Path

import pytest

from hwgen.synth import write_vivado_project

MOCK = Path(__file__).with_name("mock_vivado.tcl")

pytestmark = pytest.mark.skipif(
    shutil.which("tclsh") is None and os.environ.get("CI") != "true", reason="needs tclsh"
)


def make_design(folder, files=("hwgen_top.v",), **options):
    (folder / "rtl").mkdir(parents=True)
    for name in files:
        (folder / "rtl" / name).touch()
    write_vivado_project(folder / "vivado", list(files), **{"clock_mhz": 50} | options)
    return folder / "vivado" / "build.tcl"


def run(script, cwd, setup="1.5", hold="0.1"):
    return subprocess.run(
        ["tclsh", MOCK, script, setup, hold],
        cwd=cwd,
        env=os.environ | {"LC_ALL": "C.UTF-8"},
        capture_output=True,
        encoding="utf-8",
    )


@pytest.mark.parametrize("start", ["elsewhere", "moved [x] $y {z ü", "moved [x] $y {z ü/vivado"])
def test_runs_from_any_directory_after_a_move(tmp_path, start):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "run.saif").write_text("(SAIFILE)")
    make_design(tmp_path / "design", clock_mhz=62.5, saif=tmp_path / "run.saif")
    (tmp_path / "run.saif").unlink()
    moved = (tmp_path / "design").rename(tmp_path / "moved [x] $y {z ü")

    result = run(os.path.relpath(moved / "vivado/build.tcl", tmp_path / start), tmp_path / start)
    assert (result.returncode, result.stderr) == (0, "")
    lines = result.stdout.splitlines()
    expected = [
        "read_verilog ../rtl/hwgen_top.v",
        "create_clock -name clk -period 16.000 clk",
        "synth_design -top hwgen_top -part xc7a100tcsg324-1 -mode out_of_context -max_dsp 0",
        "place_design",
        "route_design",
        "read_saif -strip_path bench/dut -out_file results/saif_unmatched.rpt activity.saif",
        "report_power -file results/power.rpt",
    ]
    assert [line for line in lines if line in expected] == expected
    reports = {path.name for path in (moved / "vivado/results").iterdir()}
    assert {"utilization.rpt", "timing.rpt", "power.rpt"} <= reports
    assert not any((tmp_path / "elsewhere").iterdir())


@pytest.mark.parametrize(
    ("setup", "hold", "message"),
    [
        ("-0.25", "0.1", "setup slack is -0.25 ns at 50 MHz"),
        ("2", "-0.01", "hold slack is -0.01 ns"),
        ("none", "none", "no path has a setup check"),
    ],
)
def test_missed_timing_fails_after_the_reports_are_written(tmp_path, setup, hold, message):
    script = make_design(tmp_path / "design")
    result = run(script, tmp_path, setup, hold)
    assert result.returncode == 1
    assert message in result.stderr
    assert (script.parent / "results/timing.rpt").exists()


def test_dsp_baseline_without_activity(tmp_path):
    result = run(make_design(tmp_path / "design", allow_dsp=True), tmp_path)
    assert result.returncode == 0
    assert "report_power" in result.stdout
    assert "-max_dsp" not in result.stdout
    assert "read_saif" not in result.stdout


def test_file_names_stay_text(tmp_path):
    names = ["a b.v", "[exit 3].v", "$x;{.v", 'ü"\\.v']
    result = run(make_design(tmp_path / "design", names), tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.count("read_verilog") == len(names)
