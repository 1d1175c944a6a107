"""The first compile, on a stand-in package that keeps its machine code as YoWASP does."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from hwgen.errors import ToolError
from hwgen.tools.yowasp import Tool

STAND_IN = """
import os, pathlib, signal, time

def run_tool(arguments):
    root = pathlib.Path(os.environ["YOWASP_CACHE_DIR"])
    code = root / "stand_in" / "tool.wasm" / "digest"
    if code.exists() and code.read_text() == "whole":
        return 0
    with (root / "compiles").open("a") as compiles:
        compiles.write("x")
    code.parent.mkdir(parents=True, exist_ok=True)
    code.write_text("wh")
    if os.environ.get("INTERRUPT"):
        os.kill(os.getpid(), signal.SIGKILL)
    time.sleep(0.2)
    code.write_text("whole")
    return 0
"""


@pytest.fixture
def tool(tmp_path, monkeypatch):
    (tmp_path / "stand_in.py").write_text(STAND_IN)
    (tmp_path / "stand_in-1.0.dist-info").mkdir()
    (tmp_path / "stand_in-1.0.dist-info" / "METADATA").write_text("Name: stand_in\nVersion: 1.0\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("YOWASP_CACHE_DIR", str(tmp_path / "code"))
    return Tool("stand_in", "tool")


def prepare(tool):
    messages = []
    tool.prepare(messages.append)
    return messages


def test_only_the_first_run_says_that_it_compiles(tool):
    (message,) = prepare(tool)
    assert "Compiling tool" in message
    assert prepare(tool) == []


def test_first_runs_at_the_same_time_compile_once(tool, tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(prepare, [tool] * 4))
    assert (tmp_path / "code" / "compiles").read_text() == "x"


def test_an_interrupted_compile_is_done_again(tool, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("INTERRUPT", "1")
        with pytest.raises(ToolError, match="killed by SIGKILL"):
            prepare(tool)
    assert prepare(tool)
    assert (tmp_path / "code/stand_in/tool.wasm/digest").read_text() == "whole"


def test_machine_code_that_was_cut_later_is_compiled_again(tool, tmp_path):
    prepare(tool)
    (tmp_path / "code/stand_in/tool.wasm/digest").write_text("w")
    assert prepare(tool)
    assert (tmp_path / "code" / "compiles").read_text() == "xx"


def test_names_the_way_out(tool, tmp_path):
    (tmp_path / "code").write_text("a file in the folder's place")
    with pytest.raises(ToolError, match="Set YOWASP_CACHE_DIR"):
        prepare(tool)
    with pytest.raises(ToolError, match="pip install no-such-tool"):
        prepare(Tool("no_such_tool", "tool"))


def test_altered_machine_code_is_never_run(tool, tmp_path):
    prepare(tool)
    trusting = STAND_IN.replace(' and code.read_text() == "whole"', "")
    (tmp_path / "stand_in.py").write_text(trusting)
    code = tmp_path / "code/stand_in/tool.wasm/digest"
    code.write_text("whale")
    prepare(tool)
    assert code.read_text() == "whole"
