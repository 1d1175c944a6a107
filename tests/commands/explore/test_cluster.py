"""A scheduler and two workers on loopback, each with its own folder and cache."""

import json
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import hwgen
from hwgen.commands.explore import cluster as dask_cluster
from hwgen.commands.explore.sweep import explore
from hwgen.errors import InputError, ToolError
from tests.commands.explore.models import wait_for

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
SPACE = {"arch": ["folded"], "weights": ["shift"], "act_bits": [4, 6], "pes": [1, 2]}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Its address, and the folder and process of each worker."""
    from distributed import Client

    root, processes = tmp_path_factory.mktemp("cluster"), {}

    def start(name, program, *arguments):
        (folder := root / name).mkdir()
        own = {"HWGEN_CACHE": str(folder / "cache"), "TMPDIR": str(folder), "HWGEN_DATA": ""}
        own["PYTHONPATH"] = str(Path(hwgen.__file__).parent.parent)
        command = [sys.executable, "-m", f"distributed.cli.{program}", *arguments, *LOOPBACK]
        with (folder / "log.txt").open("w") as log:
            processes[folder] = psutil.Popen(
                command, cwd=folder, env=os.environ | own, stdout=log, stderr=subprocess.STDOUT
            )

    try:
        start("scheduler", "dask_scheduler", "--port", "0", "--scheduler-file", "address.json")
        file = root / "scheduler/address.json"
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for name in ("one", "two"):
            start(name, "dask_worker", address, "--no-nanny", "--nthreads", "1")
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=300)
        sockets = [found for process in processes.values() for found in process.net_connections()]
        assert {found.laddr.ip for found in sockets} == {"127.0.0.1"}
        yield address, dict(list(processes.items())[1:])
    finally:
        for process in processes.values():
            process.kill()
            process.wait()


def test_workers_need_no_file_and_give_the_local_results(cluster, files, tmp_path):
    address, workers = cluster
    options = {"space": SPACE, "builds": 0, **files.keywords()}
    local = explore(files.model, out=tmp_path / "local", **options)

    def take_the_files_away(message):
        shutil.rmtree(files.model.parent, ignore_errors=True)

    remote = explore(
        files.model, out=tmp_path / "s", scheduler=address, progress=take_the_files_away, **options
    )
    assert remote["points"] == local["points"] and not files.model.exists()
    assert [row["status"] for row in remote["points"]] == ["estimated"] * 4
    assert all(any(folder.glob("cache/quantize/*/network.npz")) for folder in workers)


def test_leaving_stops_the_work_on_the_workers(cluster, files, tmp_path, monkeypatch):
    address, workers = cluster
    running = []

    def interrupt(futures, loop):
        wait_for(lambda: any(any(f.glob("hwgen-point-*/log.txt")) for f in workers))
        running.extend(wait_for(lambda: [c for w in workers.values() for c in w.children()]))
        raise KeyboardInterrupt

    monkeypatch.setattr("distributed.as_completed", interrupt)
    # Left alone, so many samples and steps would take minutes.
    slow = {
        "arch": ["spiking"],
        "weights": ["fixed:4"],
        "steps": [1024],
        "threshold": [1.0],
        "pes": [1],
    }
    with pytest.raises(KeyboardInterrupt):
        explore(files.model, out=tmp_path / "s", scheduler=address, space=slow, samples=10**5)
    wait_for(lambda: not any(process.is_running() for process in running), seconds=30)


def test_workers_with_another_hwgen_are_refused(cluster, files, tmp_path, monkeypatch):
    monkeypatch.setattr(dask_cluster, "method_key", lambda: "newer")
    with pytest.raises(ToolError, match="Another hwgen runs on tcp://"):
        explore(files.model, out=tmp_path / "s", scheduler=cluster[0])


def test_an_unreachable_scheduler_is_named(files, tmp_path, monkeypatch):
    monkeypatch.setattr(dask_cluster, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and never listening
        port = closed.getsockname()[1]
        with pytest.raises(ToolError, match=f"No Dask scheduler answers at 127.0.0.1:{port}"):
            explore(files.model, out=tmp_path / "s", scheduler=f"127.0.0.1:{port}")
    with pytest.raises(InputError, match="--scheduler"):
        explore(files.model, out=tmp_path / "s", scheduler="tcp://127.0.0.1:port")
    assert not (tmp_path / "s").exists()
