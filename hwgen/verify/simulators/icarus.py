"""Icarus Verilog: slow, but it runs everywhere and it sees X."""

from dataclasses import dataclass
from pathlib import Path

from hwgen.tools.progress import Progress
from hwgen.verify.simulators.base import Model, Simulator


@dataclass(frozen=True)
class Icarus(Simulator):
    name = "Icarus"
    compiled = False
    seconds_a_cycle = 0.2

    compiler: str
    runtime: str

    def _compile(self, model: Model, files: list[str], work: Path, progress: Progress) -> Path:
        progress(f"Compiling for {self}")
        (work / "options").write_text("+timescale+1ns/1ps\n")
        # Some stored designs start their `always @*` blocks with a declaration's initial
        # value, which SystemVerilog sets without an event. Read so, they can stay X for ever.
        language = "-g2012" if any(name.endswith(".sv") for name in files) else "-g2005"
        command = [self.compiler, language, "-f", "options", "-s", model.top, "-o", "model.vvp"]
        # The driver hands its temporary files' paths to a shell.
        self._read_verilog([*command, *files], work, {"TMP": ".", "TMPDIR": "."})
        return work / "model.vvp"

    def _command(self, compiled: Path) -> list[str]:
        from cocotb_tools import config

        return [self.runtime, "-n", "-m", config.lib_entry("vpi", "icarus"), str(compiled)]
