"""One simulation: the harness around a design, stepped through some runs."""

import json
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from enum import IntEnum
from pathlib import Path
from typing import Literal

import numpy as np

from hwgen.arrays import Ints
from hwgen.errors import InputError, ToolError
from hwgen.network import Hardware, Network
from hwgen.tools.progress import Progress, silent
from hwgen.verify.cost import inference_cycles
from hwgen.verify.packing import Bytes
from hwgen.verify.probes import declared_probes, probe_tasks
from hwgen.verify.runs import Run
from hwgen.verify.simulators import BenchError, Model, Simulator

_HARNESS = Path(__file__).parent / "harness"
_OUTCOMES = "outcomes.json"


class Fault(IntEnum):
    """Why the harness ended a run early."""

    NONE = 0
    UNKNOWN = 1
    UNSTABLE = 2
    EXTRA = 3
    FRAMING = 4
    HANG = 5
    STOPPED = 6


@dataclass(frozen=True, kw_only=True)
class Status:
    """What a design with ``w_axis`` shows at a run's end."""

    ready: bool
    valid: bool
    rejected: bool
    checksum: int | None

    @classmethod
    def of_word(cls, word: int) -> "Status | None":
        known, ready, valid, rejected = (bool(word >> bit & 1) for bit in (35, 34, 33, 32))
        status = cls(ready=ready, valid=valid, rejected=rejected, checksum=word % (1 << 32))
        return status if known else None

    def __str__(self) -> str:
        flags = f"weights_valid {self.valid:d}, update_rejected {self.rejected:d}"
        checksum = "" if self.checksum is None else f", weights_checksum {self.checksum:08x}"
        return f"s_axis_tready {self.ready:d}, {flags}{checksum}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """What one run gave. ``starts`` are the cycles of its packets' first beats.

    ``beats``, ``decisions`` and ``ends`` have a row for each whole result. ``busy`` sums
    ``probe_busy``, and ``cycle`` is the run's last.
    """

    run: Run
    starts: Ints
    beats: Bytes
    decisions: Ints
    ends: Ints
    busy: int
    fault: Fault
    cycle: int
    status: Status | None = None

    @property
    def latencies(self) -> Ints:
        return self.ends - self.starts[: len(self.ends)]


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

    With ``debug``, the harness logs that network's layers, and can write a waveform. ``update``
    is loaded at the start of every simulation whose first run brings none.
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
        update: bytes | None = None,
    ) -> None:
        self._update = update or b""
        self.simulator = simulator
        self.hardware = hardware
        self.probes = declared_probes(sources)
        macros = {
            "IN_BITS": hardware.input.data_bits,
            "OUT_BITS": hardware.output.data_bits,
            "OUT_BEATS": hardware.output.beats,
            "DECISION_BEATS": hardware.beats_a_decision,
            "CLASS_BITS": hardware.class_bits,
            "PROBES": probe_tasks(self.probes, debug),
            **({"UPDATES": 1} if hardware.update_bytes else {}),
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
        folder: Path | None = None,
        *,
        window: tuple[int, int] | None = None,
    ) -> list[Outcome]:
        """An outcome for each run, up to the first with a fault.

        With ``window``, those cycles go to ``waveform.vcd`` in ``folder``, and no later one runs.
        The same runs always give the same cycles.
        """
        if folder is None:
            with scratch_folder() as scratch:
                return self.run(runs, inputs, scratch)
        plan, first_beat = [], 0
        loaded = [replace(runs[0], update=runs[0].update or self._update), *runs[1:]]
        if not self.hardware.preloaded and not loaded[0].update:
            raise InputError(
                "This design starts without weights, so its simulation needs an update."
            )
        (folder / "updates.bin").write_bytes(b"".join(run.update for run in loaded))
        with (folder / "beats.bin").open("wb") as file:
            for run in loaded:
                plan.append(run.plan(self.hardware, first_beat))
                for records in run.records(self.hardware.input, inputs):
                    file.write(records.tobytes())
                    first_beat += len(records)
        if window is not None:
            plan[0]["settings"] |= {"dump_from": max(window[0], 1), "stop_at": window[1]}
        (folder / "plan.json").write_text(json.dumps(plan))
        (folder / _OUTCOMES).unlink(missing_ok=True)
        cycles = inference_cycles(self.hardware)
        try:
            self.simulator.run(
                self._compiled,
                "harness",
                "hwgen_bench",
                cwd=folder,
                pythonpath=[_HARNESS],
                cycles=first_beat + sum(len(r.update) + len(r.vectors) * cycles for r in loaded),
            )
        except BenchError as error:
            # The bench makes this file first. Without it, the design is not to blame.
            if not (folder / _OUTCOMES).exists():
                raise ToolError(f"cocotb didn't start on {self.simulator}. {error}") from error
            raise
        return list(self._read_outcomes(runs, folder))

    def _read_outcomes(self, runs: Sequence[Run], folder: Path) -> Iterator[Outcome]:
        stream, each = self.hardware.output, self.hardware.beats_a_decision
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
                decisions=rows["user"][:, each - 1 :: each].astype(np.int64),
                ends=rows["cycle"][:, -1].astype(np.int64),
                busy=summary["busy"],
                fault=Fault(summary["fault"]),
                cycle=summary["cycle"],
                status=Status.of_word(summary["update_status"]),
            )


def read_hex(path: Path, row: np.dtype) -> np.ndarray:
    """The rows that a simulation wrote as hexadecimal digits."""
    try:
        return np.frombuffer(bytes.fromhex(path.read_text()), row)
    except ValueError as error:
        raise _cut_short(path) from error


def _cut_short(path: Path) -> ToolError:
    return ToolError(f"The simulator left {path.name} incomplete. Is {path.parent.parent} full?")
