"""One simulation: the harness around a design, stepped through some runs."""

import json
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Literal

import numpy as np

from hwgen.arrays import Ints
from hwgen.errors import InputError, ToolError
from hwgen.network import Hardware, Network
from hwgen.tools.progress import Progress, silent
from hwgen.verify.packing import Bytes
from hwgen.verify.probes import declared_probes, probe_tasks
from hwgen.verify.runs import Run
from hwgen.verify.simulators import BenchError, Model, Simulator

_HARNESS = Path(__file__).parent / "harness"
_OUTCOMES = "outcomes.json"


class Fault(IntEnum):
    """Why the harness gave up."""

    NONE = 0
    UNKNOWN = 1
    UNSTABLE = 2
    EXTRA = 3
    FRAMING = 4
    HANG = 5
    STOPPED = 6


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """What one run gave. ``starts`` are the cycles of its packets' first beats.

    ``beats``, ``classes`` and ``ends`` have a row for each whole result. ``busy`` sums
    ``probe_busy``, and ``cycle`` is the run's last.
    """

    run: Run
    starts: Ints
    beats: Bytes
    classes: Ints
    ends: Ints
    busy: int
    fault: Fault
    cycle: int


def verilog_files(rtl: Path) -> list[Path]:
    """A file, or a folder's Verilog. Hidden files are what editors and macOS leave behind."""
    if rtl.is_file():
        return [rtl]
    files = sorted(p for p in rtl.glob("*.v") if p.is_file() and not p.name.startswith("."))
    if not files:
        raise InputError(f"There is no Verilog in {rtl}. Build the design again.")
    return files


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="hwgen-", ignore_cleanup_errors=True) as folder:
        yield Path(folder)


class Bench:
    """A design, compiled in the harness.

    With ``debug``, the harness logs that network's layers, and can write a waveform.
    """

    def __init__(
        self,
        simulator: Simulator,
        sources: list[Path],
        hardware: Hardware,
        *,
        effort: Literal["low", "high"] = "low",
        debug: Network | None = None,
        progress: Progress = silent,
    ) -> None:
        self.simulator = simulator
        self.hardware = hardware
        self.probes = declared_probes(sources)
        macros = {
            "IN_BITS": hardware.input.data_bits,
            "OUT_BITS": hardware.output.data_bits,
            "OUT_BEATS": hardware.output.beats,
            "CLASS_BITS": hardware.class_bits,
            "PROBES": probe_tasks(self.probes, debug),
            **({"WAVEFORM": 1} if debug else {}),
        }
        model = Model(
            top="harness",
            sources=[_HARNESS / "harness.v", *sources],
            texts={"macros.v": "".join(f"`define HWGEN_{k} {v}\n" for k, v in macros.items())},
            waveform=debug is not None,
            effort=effort,
        )
        self._compiled = simulator.compile(model, progress)

    def run(
        self,
        runs: Sequence[Run],
        inputs: Ints,
        folder: Path,
        *,
        window: tuple[int, int] | None = None,
    ) -> list[Outcome]:
        """An outcome for each run, up to the first with a fault.

        With ``window``, those cycles go to ``waveform.vcd`` in ``folder``, and no later one runs.
        The same runs always give the same cycles.
        """
        plan, first_beat = [], 0
        with (folder / "beats.bin").open("wb") as file:
            for run in runs:
                plan.append(run.plan(self.hardware, first_beat))
                for records in run.records(self.hardware.input, inputs):
                    file.write(records.tobytes())
                    first_beat += len(records)
        if window is not None:
            plan[0]["settings"] |= {"dump_from": max(window[0], 1), "stop_at": window[1]}
        (folder / "plan.json").write_text(json.dumps(plan))
        (folder / _OUTCOMES).unlink(missing_ok=True)
        try:
            self.simulator.run(
                self._compiled,
                "harness",
                "hwgen_bench",
                cwd=folder,
                env={"COCOTB_REWRITE_ASSERTION_FILES": ""},
                pythonpath=[_HARNESS],
            )
        except BenchError as error:
            # The bench makes this file first. Without it, the design is not to blame.
            if not (folder / _OUTCOMES).exists():
                raise ToolError(f"cocotb didn't start on {self.simulator}. {error}") from error
            raise
        return list(self._read_outcomes(runs, folder))

    def _read_outcomes(self, runs: Sequence[Run], folder: Path) -> Iterator[Outcome]:
        stream = self.hardware.output
        stamp = [("run", ">u4"), ("cycle", ">i8")]
        data = ("data", np.uint8, (-(-stream.data_bits // 64) * 8,))
        starts = read_hex(folder / "starts.hex", np.dtype(stamp))
        results = read_hex(folder / "results.hex", np.dtype([*stamp, ("user", ">u4"), data]))
        summaries = json.loads((folder / _OUTCOMES).read_text())
        for number, (run, summary) in enumerate(zip(runs, summaries, strict=False), start=1):
            rows = results[results["run"] == number]
            if len(rows) != summary["taken"]:
                raise _cut_short(folder / "results.hex")
            rows = rows[: len(rows) - len(rows) % stream.beats].reshape(-1, stream.beats)
            yield Outcome(
                run=run,
                starts=starts["cycle"][starts["run"] == number].astype(np.int64),
                beats=rows["data"][..., ::-1][..., : stream.data_bits // 8],
                classes=rows["user"][:, -1].astype(np.int64),
                ends=rows["cycle"][:, -1].astype(np.int64),
                busy=summary["busy"],
                fault=Fault(summary["fault"]),
                cycle=summary["cycle"],
            )


def read_hex(path: Path, row: np.dtype) -> np.ndarray:
    """The rows that a simulation wrote as hexadecimal digits."""
    try:
        return np.frombuffer(bytes.fromhex(path.read_text()), row)
    except ValueError as error:
        raise _cut_short(path) from error


def _cut_short(path: Path) -> ToolError:
    return ToolError(f"The simulator left {path.name} incomplete. Is {path.parent.parent} full?")
