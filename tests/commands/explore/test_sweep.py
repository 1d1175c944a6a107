"""The command, with real processes."""

import contextlib
import csv
import hashlib
import json
import os
import shlex
import signal
import subprocess

import numpy as np
import psutil
import pytest

import hwgen
from hwgen.commands.explore.journal import claim_folder
from hwgen.commands.explore.options import Limits
from hwgen.commands.explore.sweep import explore
from hwgen.errors import InputError
from hwgen.flow.options import BuildOptions
from hwgen.tools.cache import fingerprint
from tests.commands.explore.models import HWGEN, run, start, wait_for, write_files

THREE_NETWORKS = ("--arch", "folded", "--weights", "shift", "--act-bits", "4,5,6", "--pes", "1,2")
ONE_POINT = {"arch": ["parallel"], "weights": ["shift"], "act_bits": [6]}


def build_with(command, out, until):
    line = f"{shlex.join(HWGEN)} {command.removeprefix('hwgen ')} --until {until} --out design"
    out.mkdir()
    subprocess.run(["bash", "-c", line], cwd=out, check=True, capture_output=True)
    return hwgen.Design.load(out / "design")


def living(processes):
    alive = []
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            alive += [process] if process.status() != psutil.STATUS_ZOMBIE else []
    return alive


def test_a_pick_is_built_and_commands_reproduce_their_points(files, tmp_path):
    lists = ("--weights", "fixed:4", "--act-bits", 5, "--pes", 2, "--steps", 6, "--threshold", 1.25)
    arguments = (*files.arguments(), *lists, "--clock", 40, "--builds", 1, "--out", tmp_path / "s")
    done = run(*arguments, "--min-accuracy", 70, "--json")
    assert done.returncode == 0, done.stderr
    record = json.loads(done.stdout)
    parallel, folded, spiking = record["points"]
    assert record["pick"] == 1 and parallel["status"] == "built" and parallel["vectors"] >= 1000
    assert parallel["network"] == folded["network"] != spiking["network"]
    assert abs(parallel["luts_error_pct"]) < 50 and parallel["latency_cycles_error_pct"] == 0

    samples = np.load(files.validation)
    for row in (parallel, spiking):
        design = build_with(row["command"], tmp_path / row["engine"], "rtl")
        assert fingerprint(design.network) == row["network"]
        right = design.classify(samples["x"]) == samples["y"]
        assert 100 * right.mean() == pytest.approx(row["accuracy"])
        assert [design.report["network"][name] for name in ("engine", "pes")] == [
            row["engine"],
            row["pes"],
        ]
    verilog = (tmp_path / "parallel/design/rtl/hwgen_top.v").read_bytes()
    assert hashlib.sha256(verilog).hexdigest() == parallel["verilog_sha256"]

    missed = run(*arguments, "--max-energy", parallel["energy_nj"] / 10)
    assert missed.returncode == 1 and "Point 1 came closest" in missed.stderr
    assert parallel["command"] in missed.stdout


def test_a_folded_point_is_built_as_its_command_builds_it(files, tmp_path):
    space = {"arch": ["folded"], "weights": ["shift"], "act_bits": [4], "pes": [1]}
    given = {"space": space, "options": BuildOptions(target="ice40", until="synth")}
    (row,) = explore(files.model, **files.keywords(), out=tmp_path / "s", **given)["points"]
    assert row["status"] == "built", row["error"]
    design = build_with(row["command"], tmp_path / "again", "rtl")
    verilog = (design.path / "rtl/hwgen_top.v").read_bytes()
    assert hashlib.sha256(verilog).hexdigest() == row["verilog_sha256"]


def test_a_killed_sweep_leaves_no_process_and_resumes(files, tmp_path):
    arguments = (*files.arguments(), *THREE_NETWORKS, "--builds", 0, "--out", tmp_path / "s")
    sweep = start(*arguments, "--jobs", 1)
    wait_for(lambda: len(list(tmp_path.glob("s/*/*/estimate-*"))) >= 2)
    children = wait_for(psutil.Process(sweep.pid).children)
    sweep.kill()
    sweep.communicate()
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.glob("s/*/*/estimate-*")}
    wait_for(lambda: not living(children))
    assert sweep.returncode == -signal.SIGKILL and not (tmp_path / "s/sweep.csv").exists()

    record = json.loads(run(*arguments, "--json").stdout)
    assert record["reused"] == len(kept) < 6
    assert [row["status"] for row in record["points"]] == ["estimated"] * 6
    assert kept == {path: path.stat().st_mtime_ns for path in kept}


def test_a_crashed_point_does_not_end_the_sweep(files, tmp_path):
    lists = (*THREE_NETWORKS[:4], "--act-bits", "4,5", "--pes", 1, "--builds", 0, "--jobs", 1)
    sweep = start(files.model, "--calibration", files.calibration, *lists, "--out", tmp_path / "s")

    def workers():
        children = psutil.Process(sweep.pid).children()
        return [child for child in children if "hwgen.commands.explore.child" in child.cmdline()]

    wait_for(workers)[0].kill()
    out, err = sweep.communicate()
    assert sweep.returncode == 0 and "Point 1 failed. Its process was killed by SIGKILL" in err
    assert "ranked by agreement" in out
    with (tmp_path / "s/sweep.csv").open(encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))
    assert [row["status"] for row in rows] == ["failed", "estimated"]
    assert float(rows[1]["agreement"]) > 50


def test_ctrl_c_stops_the_tools_too(files, tmp_path):
    (tmp_path / "tmp").mkdir()
    fresh = {"HWGEN_CACHE": str(tmp_path / "cache"), "TMPDIR": str(tmp_path / "tmp")}
    sweep = start(
        *(*files.arguments(), *THREE_NETWORKS, "--points", 1, "--out", tmp_path / "s"),
        env=os.environ | fresh,
        # A test run in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    logs = "cache/synth/*.partial/messages.log"
    wait_for(lambda: any(tmp_path.glob(logs)) or sweep.poll() is not None)
    assert sweep.poll() is None, sweep.communicate()
    family = psutil.Process(sweep.pid).children
    processes = wait_for(lambda: len(found := family(recursive=True)) > 1 and found)
    sweep.send_signal(signal.SIGINT)
    _, err = sweep.communicate()
    assert sweep.returncode == 130 and "Traceback" not in err
    wait_for(lambda: not living(processes), seconds=2)
    assert not any(tmp_path.glob("tmp/hwgen-*")) and not any(tmp_path.glob("s/*/*/build-*"))


def test_results_of_another_model_or_other_data_are_not_reused(files, tmp_path):
    def sweep():
        options = {"out": tmp_path / "s", "space": ONE_POINT, "builds": 0}
        record = explore(files.model, **files.keywords(), **options)
        return record["reused"], record["points"][0]["accuracy"], record["points"][0]["network"]

    _, accuracy, network = sweep()
    assert sweep() == (1, accuracy, network)
    x, y = np.load(files.validation).values()
    np.savez(files.validation, x=x, y=1 - y)
    assert sweep() == (0, 100 - accuracy, network)
    write_files(tmp_path / "other", seed=1).model.replace(files.model)
    reused, _, changed = sweep()
    assert not reused and changed != network


def test_a_shipped_model_keeps_its_name_and_its_recipe(tmp_path, monkeypatch):
    monkeypatch.delenv("HWGEN_DATA", raising=False)
    space = {"arch": ["folded"], "weights": ["shift"], "act_bits": [None], "pes": [2]}
    (row,) = explore("infant-fnn", out=tmp_path / "s", space=space, builds=0)["points"]
    assert row["command"] == "hwgen build infant-fnn --arch folded --weights shift --pes 2"
    design = hwgen.build("infant-fnn", pes=2, until="rtl", out=tmp_path / "d")
    assert fingerprint(design.network) == row["network"]


def test_bad_usage_is_refused_before_any_work(files, tmp_path):
    for options, cause in (
        ({"out": files.model.parent}, "holds no hwgen sweep"),
        ({"out": files.model / "below"}, "no writable folder"),
        ({"builds": 0, "limits": Limits(max_luts=5)}, "measured figures"),
        ({"jobs": 0}, "--jobs"),
        ({"data": files.validation}, "--validation"),
    ):
        with pytest.raises(InputError, match=cause):
            explore(files.model, **{"out": tmp_path / "s", "builds": 0} | options)
    assert not (tmp_path / "s").exists()
    with claim_folder(tmp_path / "s"), pytest.raises(InputError, match="Another sweep"):
        explore(files.model, out=tmp_path / "s", builds=0)


def test_a_regression_is_swept_by_its_task(tmp_path):
    files, options = write_files(tmp_path), BuildOptions(task="regression")
    given = {"calibration": files.calibration, "out": tmp_path / "s", "options": options}
    (row,) = explore(files.model, **given, space=ONE_POINT, builds=0)["points"]
    assert 50 < row["accuracy"] < 100 and row["f1"] is None
    assert "--task regression" in row["command"]
    with pytest.raises(InputError, match="--min-f1 needs classes"):
        explore(files.model, **given, space=ONE_POINT, limits=Limits(min_f1=90))
