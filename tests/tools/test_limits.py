"""Time limits, a lack of memory, and the end of every child."""

import errno
import os
import signal
import subprocess
import sys

import pytest

import hwgen
from hwgen.cli import main as cli
from hwgen.errors import InputError, ToolError
from hwgen.tools.limits import BASE_SECONDS, seconds_for, time_limit
from hwgen.tools.process import run_tool
from hwgen.verify.simulators import Model
from tests.verify.simulators import each_simulator  # noqa: F401

# The tool and its own child both hold the pipe open, and say when they run.
FAMILY = "exec 3>pipe; sleep 600 & echo up >&3; {then}"
PARENT = """
import pathlib, sys
from hwgen.tools.process import run_tool
folder = pathlib.Path(sys.argv[1])
run_tool("The tool", ["sh", "-c", sys.argv[2]], cwd=folder, log=folder / "log")
"""


def shell(script, folder, **options):
    return run_tool("The tool", ["sh", "-c", script], cwd=folder, log=folder / "log", **options)


@pytest.mark.parametrize("killed", [True, False])
def test_no_child_or_grandchild_outlives_hwgen(tmp_path, killed):
    os.mkfifo(tmp_path / "pipe")
    script = FAMILY.format(then="wait" if killed else "exit")
    with (
        subprocess.Popen([sys.executable, "-c", PARENT, tmp_path, script]) as parent,
        (tmp_path / "pipe").open() as pipe,
    ):
        assert pipe.readline() == "up\n"
        if killed:
            parent.kill()
        assert pipe.read() == ""  # the end comes only when both are gone
    assert parent.returncode == -signal.SIGKILL * killed


def test_a_tool_is_stopped_at_its_limit_and_the_user_can_raise_it(tmp_path, monkeypatch):
    with pytest.raises(ToolError, match=r"time limit of 0\.01 s.*HWGEN_TIME_LIMIT"):
        shell("sleep 600", tmp_path, seconds=0.01, check=False)
    for given in ("600", "0"):
        monkeypatch.setenv("HWGEN_TIME_LIMIT", given)
        assert shell("sleep 0.05", tmp_path, seconds=0.001) == 0


@pytest.mark.parametrize("given", ["soon", "-1", "nan"])
def test_a_bad_limit_is_refused(given, monkeypatch):
    monkeypatch.setenv("HWGEN_TIME_LIMIT", given)
    with pytest.raises(InputError, match="must be seconds"):
        time_limit(1)


def test_the_limit_grows_with_the_input(tmp_path):
    (tmp_path / "top.v").write_bytes(bytes(2_000_000))
    assert seconds_for(tmp_path.iterdir(), 100) == BASE_SECONDS + 200


@pytest.mark.parametrize("each_simulator", ["icarus"], indirect=True)
def test_a_simulation_that_never_ends_is_stopped(each_simulator, tmp_path, monkeypatch):  # noqa: F811
    text = "module top; reg a = 0; initial forever a = ~a; endmodule"
    compiled = each_simulator.compile(Model(top="top", sources=[], texts={"top.v": text}))
    (tmp_path / "waits.py").write_text(
        "import cocotb.triggers\n"
        "@cocotb.test()\nasync def waits(dut):\n    await cocotb.triggers.Timer(1)"
    )
    monkeypatch.setenv("HWGEN_TIME_LIMIT", "1")
    with pytest.raises(ToolError, match="Icarus was stopped at its time limit"):
        each_simulator.run(compiled, "top", "waits", cwd=tmp_path, pythonpath=[tmp_path])


@pytest.mark.parametrize(
    "script",
    [
        "echo 'what():  std::bad_alloc'; kill -s TERM $$",
        "echo 'g++: fatal error: Killed signal terminated program cc1plus'; exit 1",
        "echo 'top.v:3: out of memory'; exit 1",
        "echo MemoryError; exit 1",
    ],
)
def test_a_tool_without_memory_is_never_taken_for_a_faulty_design(tmp_path, script):
    with pytest.raises(ToolError, match="The tool ran out of memory"):
        shell(script, tmp_path, check=False)


def main_with(error, monkeypatch):
    def app(**_):
        raise error

    monkeypatch.setattr(cli, "app", app)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    cli.main()


def blamed_on_a_file():
    error = InputError("x.edf is damaged.")
    error.__cause__ = MemoryError()
    return error


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        OSError(errno.ENOMEM, "Cannot allocate memory"),
        RuntimeError("can't start new thread"),
        ImportError("libx.so: failed to map segment from shared object"),
        blamed_on_a_file(),
    ],
)
def test_a_lack_of_memory_is_a_message_and_status_2(error, monkeypatch, capsys):
    with pytest.raises(SystemExit, match="2"):
        main_with(error, monkeypatch)
    assert "ran out of memory" in capsys.readouterr().err


def test_a_fault_in_hwgen_keeps_its_traceback(monkeypatch):
    with pytest.raises(KeyError):
        main_with(KeyError("fault"), monkeypatch)


def test_windows_is_told_what_to_use(monkeypatch, capsys, tmp_path):
    monkeypatch.delattr(signal, "SIGHUP")
    with pytest.raises(SystemExit, match="2"):
        cli.main()
    assert "Linux or macOS, or WSL" in capsys.readouterr().err
    for use in (lambda: hwgen.build, lambda: hwgen.Design, lambda: shell("true", tmp_path)):
        with pytest.raises(ToolError, match="Linux or macOS, or WSL"):
            use()
