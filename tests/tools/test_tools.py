import sys
import time

import pytest

from hwgen.errors import ToolError
from hwgen.tools.folders import replacing_file, replacing_folder
from hwgen.tools.process import run_tool, tool_threads


def python(code, folder):
    return run_tool("The tool", [sys.executable, "-c", code], cwd=folder, log=folder / "log")


def test_a_failed_tool_shows_its_last_words(tmp_path):
    with pytest.raises(ToolError, match=r"status 1:\n  no such cell"):
        python("raise SystemExit('no such cell')", tmp_path)


def test_a_killed_tool_is_named(tmp_path):
    with pytest.raises(ToolError, match="The tool was killed by SIGKILL"):
        python("import os; os.kill(os.getpid(), 9)", tmp_path)


def test_an_interrupt_ends_the_tools_of_other_threads(tmp_path):
    with pytest.raises(KeyboardInterrupt), tool_threads(1) as pool:
        job = pool.submit(python, "import time; open('up', 'w'); time.sleep(600)", tmp_path)
        while not (tmp_path / "up").exists():
            time.sleep(0.01)
        raise KeyboardInterrupt
    assert "killed" in str(job.exception())


def test_a_failed_replacement_leaves_the_earlier_content(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/file").write_text("earlier")
    with pytest.raises(OSError), replacing_folder(tmp_path / "out") as folder:
        (folder / "file").write_text("half")
        raise OSError
    with pytest.raises(OSError), replacing_file(tmp_path / "out/file") as file:
        file.write_text("half")
        raise OSError
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["file", "out"]
    assert (tmp_path / "out/file").read_text() == "earlier"
