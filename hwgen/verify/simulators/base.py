"""What every simulator offers: compile Verilog once, then run cocotb tests on it."""

import os
import re
import shutil
import sys
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import ClassVar, Literal
from xml.etree import ElementTree

from hwgen.errors import CheckError, ToolError
from hwgen.tools.cache import cached_folder, code_digest, digest
from hwgen.tools.limits import BASE_SECONDS, megabytes, seconds_for
from hwgen.tools.process import check_memory, log_tail, run_tool
from hwgen.tools.progress import Progress, silent
from hwgen.verify.simulators.primitives import primitive_models

_SEED = "1"
_SECONDS_A_SOURCE_MEGABYTE = 300


class CompileError(CheckError):
    """The simulator refused the Verilog."""


class BenchError(CheckError):
    """A cocotb test failed, or none ran."""


@dataclass(frozen=True, kw_only=True)
class Model:
    """What to compile. ``texts`` are generated files by name, and are read before ``sources``.

    ``open_signals`` shows every signal to cocotb, which is slow. ``effort`` is what the C++
    compiler should spend: ``low`` suits runs that are shorter than the compilation.
    """

    top: str
    sources: Sequence[Path]
    texts: Mapping[str, str]
    open_signals: bool = False
    waveform: bool = False
    effort: Literal["low", "high"] = "low"


@dataclass(frozen=True)
class Simulator(ABC):
    name: ClassVar[str]
    # Compiled simulators are about a hundred times faster than interpreters.
    compiled: ClassVar[bool]
    # For the time limit: several times the longest that a megabyte of compiled model takes.
    seconds_a_cycle: ClassVar[float]

    version: str

    def __str__(self) -> str:
        return f"{self.name} {self.version}"

    def compile(self, model: Model, progress: Progress = silent) -> Path:
        """The cached folder of the compiled model, with the device primitives that it needs."""
        # Read once, so that the key and the build see the same text.
        files = {name: text.encode() for name, text in model.texts.items()}
        for source in model.sources:
            files[_plain_name(source.name, files)] = source.read_bytes()
        if models := primitive_models(files.values()):
            files[_plain_name("primitives.v", files)] = models.encode()
        key = digest(
            repr(self),
            cocotb_libraries().as_posix(),
            code_digest(type(self).__module__),
            (model.top, model.open_signals, model.waveform, model.effort, tuple(files)),
            *files.values(),
        )

        def make(folder: Path) -> None:
            work = folder / "work"
            work.mkdir()
            for name, content in files.items():
                (work / name).write_bytes(content)
            self._compile(model, list(files), work, progress).rename(folder / "model")
            shutil.rmtree(work)

        return cached_folder("simulators", key, make) / "model"

    def allowed_seconds(self, compiled: Path, cycles: float) -> float:
        return BASE_SECONDS + cycles * self.seconds_a_cycle * max(megabytes([compiled]), 1)

    def run(
        self,
        compiled: Path,
        top: str,
        test_module: str,
        *,
        cwd: Path,
        env: Mapping[str, str] | None = None,
        pythonpath: Sequence[Path | str] = (),
        cycles: float | None = 10_000_000,
    ) -> int:
        """Runs a module's cocotb tests, and returns how many passed. Raises unless all did.

        The time limit grows with the ``cycles`` to expect. None leaves it to the caller.
        """
        seconds = None if cycles is None else self.allowed_seconds(compiled, cycles)
        results, log = cwd / "results.xml", cwd / "simulation.log"
        results.unlink(missing_ok=True)
        folders = [str(Path(folder).absolute()) for folder in (*pythonpath, *sys.path)]
        settings = {
            **_embedded_python(),
            "PYTHONPATH": os.pathsep.join(folders),
            "COCOTB_TOPLEVEL": top,
            "TOPLEVEL_LANG": "verilog",
            "COCOTB_TEST_MODULES": test_module,
            "COCOTB_TEST_FILTER": "",
            "COCOTB_RESULTS_FILE": results.name,
            "COCOTB_RANDOM_SEED": _SEED,
            "COCOTB_ANSI_OUTPUT": "0",
            # By default cocotb rewrites the assertions of every library, which takes seconds.
            "COCOTB_REWRITE_ASSERTION_FILES": "",
            "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
            "COCOTB_TRUST_INERTIAL_WRITES": str(int(self.compiled)),
            **(env or {}),
        }
        try:
            command = self._command(compiled)
            run_tool(self.name, command, cwd=cwd, log=log, env=settings, seconds=seconds)
        except ToolError as error:
            check_memory(self.name, log)
            # Verilator aborts on $stop and on logic that never settles: faults of the design.
            if found := re.search(r"^%(Error|Fatal).*", log.read_text(errors="replace"), re.M):
                raise BenchError(f"The simulation stopped: {found.group()}") from error
            raise
        try:
            return _count_passed(results, log)
        except BenchError:
            check_memory(self.name, log)
            raise

    @abstractmethod
    def _compile(self, model: Model, files: list[str], work: Path, progress: Progress) -> Path:
        """Compiles ``files``, which lie in ``work``, into one file."""

    @abstractmethod
    def _command(self, compiled: Path) -> list[str]: ...

    def _read_verilog(
        self, command: Sequence[str], work: Path, env: Mapping[str, str] | None = None
    ) -> None:
        """Runs the tool that parses the design, and tells its faults from the machine's."""
        log, seconds = work / "compile.log", seconds_for(work.iterdir(), _SECONDS_A_SOURCE_MEGABYTE)
        if not run_tool(
            self.name, command, cwd=work, log=log, env=env, check=False, seconds=seconds
        ):
            return
        lines = log.read_text(errors="replace").splitlines()
        errors = [line for line in lines if re.search(r"\.s?v:\d+|module", line)]
        if not errors:
            raise ToolError(f"{self.name} failed:\n{log_tail(log)}")
        shown = "\n".join(f"  {line[:300]}" for line in errors[:6])
        raise CompileError(f"The Verilog doesn't compile on {self}:\n{shown}")


def _plain_name(name: str, taken: Mapping[str, bytes]) -> str:
    """Simulators expand ``$`` in a file's name, and read a leading ``-`` or ``+`` as an option."""
    name = re.sub(r"[^A-Za-z0-9_.]", "_", name)
    while name in taken:
        name = f"_{name}"
    return name


def cocotb_libraries() -> Path:
    from cocotb_tools import config

    return Path(config.libs_dir)


@cache
def _embedded_python() -> dict[str, str]:
    """The variables that make cocotb load this very interpreter."""
    from cocotb_tools import config
    from find_libpython import find_libpython

    library = os.environ.get("LIBPYTHON_LOC") or find_libpython()
    if library is None:
        version = f"{sys.version_info.major}.{sys.version_info.minor}"
        raise ToolError(
            "cocotb needs Python's shared library, and this Python has none. "
            f"On Debian or Ubuntu: sudo apt install libpython{version}"
        )
    return {
        "GPI_USERS": f"{library};{config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
    }


def _count_passed(results: Path, log: Path) -> int:
    try:
        cases = list(ElementTree.parse(results).iter("testcase"))
    except (OSError, ElementTree.ParseError):
        cases = []
    ran = [case for case in cases if case.find("skipped") is None]
    if not ran:
        raise BenchError(f"No cocotb test ran:\n{log_tail(log)}")
    failures = [
        f"  {case.get('name')}: {problem.get('message') or problem.get('type') or 'failed'}"
        for case in ran
        for problem in (*case.findall("failure"), *case.findall("error"))
    ]
    if failures:
        listed = "\n".join(failures)
        raise BenchError(
            f"{len(failures)} of {len(ran)} cocotb tests failed:\n{listed}\n{log_tail(log, 30)}"
        )
    return len(ran)
