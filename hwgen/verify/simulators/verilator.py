"""Verilator, with the C++ compiler called directly.

Verilator's makefiles refuse paths with spaces, and compile the same runtime for every design.
Here the runtime and its headers are compiled once a machine, and a design is a few large units.
"""

import platform
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from hwgen.errors import ToolError
from hwgen.tools.cache import cached_folder, digest
from hwgen.tools.limits import seconds_for
from hwgen.tools.process import run_tool
from hwgen.tools.progress import Progress
from hwgen.verify.simulators.base import Model, Simulator, cocotb_libraries

_RUNTIME = ("verilated", "verilated_dpi", "verilated_threads", "verilated_timing", "verilated_vpi")
_WAVEFORM_RUNTIME = ("verilated_vcd_c",)
_HEADERS = ("verilated", "verilated_dpi", "verilated_timing", "verilated_vpi")
_FLAGS = ("-std=c++20", "-w", "-pthread", "-DVERILATOR=1", "-DVM_TIMING=1")
_OPTIMISATION = {"low": "-Og", "high": "-O2"}
_LOG = "c++.log"
_SECONDS_A_MEGABYTE = 120
# Bounds the compiler's memory.
_UNIT_BYTES = 3_000_000
_UNOPTIMISED = """\
#ifdef __clang__
#pragma clang optimize off
#else
#pragma GCC optimize("O0")
#endif
"""


@dataclass(frozen=True)
class Verilator(Simulator):
    name = "Verilator"
    compiled = True
    seconds_a_cycle = 2e-4

    program: str
    root: Path
    compiler: tuple[str, ...]
    compiler_version: str

    def _compile(self, model: Model, files: list[str], work: Path, progress: Progress) -> Path:
        progress(f"Compiling for {self}")
        self._read_verilog(
            [self.program, *_options(model), *files], work, {"VERILATOR_ROOT": str(self.root)}
        )
        objects = [self._runtime(_RUNTIME, progress)]
        if model.waveform:
            objects.append(self._runtime(_WAVEFORM_RUNTIME, progress))
        level = _OPTIMISATION[model.effort]
        header = self._header(level)
        libraries = cocotb_libraries()
        main = libraries.parent / "share" / "lib" / "verilator" / "verilator.cpp"
        (work / "cpp" / "main.cpp").write_bytes(main.read_bytes())
        units = []
        for index, text in enumerate(_units(work / "cpp")):
            units.append(f"unit{index}.cpp")
            # On the command line, this macro would rule out the precompiled header.
            (work / units[-1]).write_text(f"#define VM_TRACE {model.waveform:d}\n{text}")
        link = [*units, *map(str, objects), "-o", "model", f"-L{libraries}"]
        link += ["-Xlinker", "-rpath", "-Xlinker", str(libraries), "-lcocotbvpi_verilator"]
        try:
            self._cxx(work, level, "-include", str(header), *link)
        except ToolError:
            if "internal compiler error" not in (work / _LOG).read_text(errors="replace"):
                raise
            # A slower simulation is better than none.
            self._cxx(work, _OPTIMISATION["low"], *link)
        return work / "model"

    def _command(self, compiled: Path) -> list[str]:
        # Whatever has no initial value starts random, so that no result can lean on a zero.
        return [str(compiled), "+verilator+rand+reset+2", "+verilator+seed+1"]

    def _cxx(self, cwd: Path, *arguments: str) -> None:
        include = self.root / "include"
        command = [*self.compiler, *_FLAGS, f"-I{include}", f"-I{include / 'vltstd'}", *arguments]
        seconds, env = seconds_for(cwd.glob("cpp/*"), _SECONDS_A_MEGABYTE), {"TMPDIR": "."}
        run_tool("The C++ compiler", command, cwd=cwd, log=cwd / _LOG, env=env, seconds=seconds)

    def _shared_key(self, *parts: object) -> str:
        return digest(self.version, self.compiler_version, platform.machine(), _FLAGS, *parts)

    def _runtime(self, names: Sequence[str], progress: Progress) -> Path:
        def make(folder: Path) -> None:
            progress("Compiling Verilator's runtime, once for this machine")
            (folder / "runtime.cpp").write_text(_includes(f"{name}.cpp" for name in names))
            self._cxx(folder, "-O1", "-c", "runtime.cpp")
            progress(f"Compiling for {self}")

        return cached_folder("verilator", self._shared_key(names), make) / "runtime.o"

    def _header(self, level: str) -> Path:
        """A header whose precompiled form lies beside it.

        GCC accepts one that was compiled at another optimisation level, but may then crash.
        """

        def make(folder: Path) -> None:
            (folder / "all.h").write_text(_includes(f"{name}.h" for name in _HEADERS))
            self._cxx(folder, level, "-x", "c++-header", "all.h", "-o", "all.h.gch")

        return cached_folder("verilator", self._shared_key(level, _HEADERS), make) / "all.h"


def _options(model: Model) -> list[str]:
    options = ["--cc", "--vpi", "--timing", "--prefix", "Vtop", "--top-module", model.top]
    options += ["--Mdir", "cpp", "--timescale", "1ns/1ps", "--x-assign", "fast", "-O3"]
    options += ["--output-split", "20000", "--output-split-cfuncs", "1000"]
    options += ["-Wno-fatal", "-Wno-lint", "-Wno-style", "-Wno-UNOPTFLAT"]
    if model.open_signals:
        options.append("--public-flat-rw")
    if model.waveform:
        options += ["--trace", "--trace-max-width", "65536"]
    return options


def _includes(names: Iterator[str]) -> str:
    return "".join(f'#include "{name}"\n' for name in names)


def _units(folder: Path) -> Iterator[str]:
    """Joins the sources. Code that runs once, such as memory contents, is not worth optimising."""
    sources = sorted(folder.glob("*.cpp"), key=lambda path: (_runs_once(path), path.name))
    text, size = "", 0
    for source in sources:
        if size > _UNIT_BYTES:
            yield text
            text, size = "", 0
        if _runs_once(source) and _UNOPTIMISED not in text:
            text += _UNOPTIMISED
        text += f'#include "{folder.name}/{source.name}"\n'
        size += source.stat().st_size
    yield text


def _runs_once(source: Path) -> bool:
    return source.stem.endswith("Slow") or "Trace" in source.stem
