"""The installed command, as a user runs it."""

import json
import os
import resource
import signal
import subprocess
import sys

import numpy as np
import pytest

from hwgen.flow import open_design
from hwgen.tools.cache import digest
from tests.chips import interpreter  # noqa: F401
from tests.cli.in_process import run
from tests.frontend.handmade import write_dense

HWGEN = [sys.executable, "-m", "hwgen"]


def hwgen(*arguments, cwd=None, status=0, env=None):
    done = subprocess.run(
        [*HWGEN, *map(str, arguments)], cwd=cwd, env=env, capture_output=True, text=True
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def test_the_main_job(tmp_path):
    report = json.loads(hwgen("build", "--target", "artix7", "--json", cwd=tmp_path).stdout)
    design = tmp_path / "build/apnea-rr-artix7"
    assert report == json.loads((design / "report.json").read_text())
    assert report["verification"]["vectors"] >= 1000 and report["verification"]["mismatches"] == 0
    assert report["resources"]["dsps"] == report["resources"]["multiplier_cells"] == 0
    assert report["resources"]["luts"] > 0 and report["power"]["energy_per_inference_nj"] > 0
    assert (design / "vivado/build.tcl").is_file()
    if os.environ.get("HWGEN_DATA"):
        assert report["evaluation"]["samples"] == 17_268
        assert report["evaluation"]["integer"]["accuracy"] >= 84.5
    assert "report.html" in run("build", cwd=tmp_path).stdout


def tiny_model(folder):
    """The arguments of a build that the tools get through quickly."""
    return write_dense(folder / "m.h5", (2,), 1), "--weights", "shift", "--act-bits", 3


@pytest.mark.usefixtures("interpreter")
def test_verify_reads_the_verilog_on_disk(tmp_path):
    run("build", *tiny_model(tmp_path), "--portable", "--until", "rtl", "--out", tmp_path / "d")
    assert json.loads(run("verify", tmp_path / "d", "--json").stdout)["mismatches"] == 0
    verilog = tmp_path / "d/rtl/hwgen_top.v"
    verilog.write_text(verilog.read_text().replace(" + ", " - "))
    message = run("verify", tmp_path / "d", status=1).stderr
    assert "vector" in message.lower() and "layer" in message and ".vcd" in message


def test_a_missed_clock_says_what_to_change(tmp_path):
    options = ("--target", "ice40", "--clock", 400, "--out", tmp_path / "d")
    assert "--clock" in run("build", *tiny_model(tmp_path), *options, status=1).stderr
    report = json.loads((tmp_path / "d.failed/report.json").read_text())
    assert report["timing"]["routed"] and report["timing"]["fmax_mhz"] < 400
    assert not (tmp_path / "d").exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_the_earlier_design(number, tmp_path, tmp_path_factory):
    command = ["build", "infant-fnn", "--out", str(tmp_path / "d")]
    run(*command, "--until", "rtl")
    before = digest(tmp_path / "d")
    with subprocess.Popen(
        [*HWGEN, *command],
        env={**os.environ, "HWGEN_CACHE": str(tmp_path_factory.mktemp("empty cache"))},
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if line.startswith("Synthesising"))
        process.send_signal(number)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 128 + number
    assert digest(tmp_path / "d") == before
    assert [path.name for path in tmp_path.iterdir()] == ["d"]


def test_a_missing_compiler_is_named(tmp_path):
    env = {**os.environ, "PATH": str(tmp_path)}
    assert "install" in hwgen("build", cwd=tmp_path, env=env, status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["build", "nothing.keras"], "hwgen models"),
        (["build", "apnea-spo2"], "hwgen train"),
        (["build", "--out", "."], "current folder"),
        (["verify", "."], "no design folder"),
        (["block", "adder"], "sigmoid, relu"),
        (["block", "matrix"], "--matrix"),
        (["block", "tanh", "--weight-bits", "4"], "no --weight-bits"),
    ],
)
def test_mistakes_get_a_message(arguments, message, tmp_path):
    done = run(*arguments, "--json", cwd=tmp_path, status=2)
    assert message in done.stderr and not done.stdout


@pytest.mark.parametrize(
    ("matrix", "message"),
    [([[1.5]], "W[0, 0] is 1.5"), ([1, 2], "2-D"), ([[np.nan]], "nan"), ([[2**24]], "32 bits")],
)
def test_a_bad_matrix_is_refused(matrix, message, tmp_path):
    np.save(tmp_path / "W.npy", matrix)
    assert message in run("block", "matrix", "--matrix", "W.npy", cwd=tmp_path, status=2).stderr


def test_a_block_prints_its_cost(tmp_path):
    costs = {}
    for name in ("shifter", "multiplier"):
        options = ("--target", "ice40", "--out", "b.v", "--json")
        result = json.loads(run("block", name, *options, cwd=tmp_path).stdout)
        assert f"module hwgen_{name}(" in (tmp_path / "b.v").read_text()
        costs[name] = result["resources"]
    assert 0 < costs["shifter"]["luts"] < costs["multiplier"]["luts"]
    assert [cost["multiplier_cells"] for cost in costs.values()] == [0, 1]


def test_help_imports_nothing_heavy():
    code = (
        "import sys; from hwgen.cli.main import app\n"
        "for words in ([], ['build'], ['explore'], ['block']):\n"
        "    app([*words, '--help'], standalone_mode=False)\n"
        "print(*sys.modules)"
    )
    *helps, last = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    assert sum(line.startswith("Usage:") for line in helps) == 4
    loaded = last.split()
    assert not {"numpy", "amaranth", "tensorflow", "matplotlib"} & set(loaded)


def test_a_poisson_softmax_reads_a_spiking_design_out(tmp_path):
    env = {name: value for name, value in os.environ.items() if name != "HWGEN_DATA"}
    run("build", "infant-cnn", "--spiking", "--until", "rtl", "--out", tmp_path / "d", env=env)
    np.save(tmp_path / "x.npy", open_design(tmp_path / "d").info.sample_inputs(400, 3))
    tables = []
    for options in ((), ("--poisson", 16)):
        run("predict", "d", "x.npy", "--output", "out.csv", *options, cwd=tmp_path)
        columns = {"delimiter": ",", "skiprows": 1, "usecols": (3, 5, 6)}
        tables.append(np.loadtxt(tmp_path / "out.csv", **columns))
    plain, poisson = tables
    assert np.mean(plain[:, 0] == poisson[:, 0]) > 0.95
    assert poisson[:, 1:].sum(axis=1).mean() == pytest.approx(16, abs=1)
    refused = run("predict", "infant-fnn", "x.npy", "--poisson", 16, cwd=tmp_path, status=2)
    assert "--spiking" in refused.stderr


def test_a_write_that_runs_out_of_room_names_the_cause(tmp_path):
    command = ["build", "--until", "rtl", "--out", str(tmp_path / "d")]
    run(*command)
    before, room = digest(tmp_path / "d"), (tmp_path / "d/vectors/inputs.npy").stat().st_size - 1
    done = subprocess.run(
        [*HWGEN, *command],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert done.returncode == 2 and "File too large" in done.stderr
    assert digest(tmp_path / "d") == before
