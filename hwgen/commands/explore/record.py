"""A sweep's outcome as one JSON-ready object, and as the files of its folder."""

import csv
import os
import shlex
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import cast

from hwgen.commands.explore.choosing import COSTS, Entry, best_measured, challengers, pareto_front
from hwgen.commands.explore.options import OPTIONS, Limits
from hwgen.commands.explore.tasks import Result, Subject
from hwgen.flow.folder import write_json
from hwgen.flow.options import BuildOptions, BuildRequest
from hwgen.flow.source import Source
from hwgen.options import command_words
from hwgen.report.schema import Cost, Status, SweepRecord, SweepRow, SweptOptions
from hwgen.report.sweep_page import render_sweep
from hwgen.report.text import printable
from hwgen.tools.folders import replacing_file
from hwgen.wording import spreadsheet_text

FORMAT_VERSION = 1
TABLE, PAGE, RECORD = "sweep.csv", "sweep.html", "sweep.json"


def shared_words(
    model: str | Path, source: Source, options: BuildOptions, inputs: Mapping[str, object]
) -> list[str]:
    """How each point's ``hwgen build`` starts. Paths are absolute, to work from any folder."""
    shipped = source.folder not in (None, Path(model))
    values = {**inputs, **{name: getattr(options, name) for name in OPTIONS}}
    values = {name: v.absolute() if isinstance(v, Path) else v for name, v in values.items()}
    name = str(model if shipped else Path(model).absolute())
    return ["hwgen", "build", name, *command_words(BuildRequest, values)]


def make_record(
    subject: Subject,
    entries: Sequence[Entry],
    limits: Limits,
    words: Sequence[str],
    notes: Sequence[str],
    *,
    folder: Path,
    reused: int,
) -> SweepRecord:
    validation, options = subject.validation, subject.options
    front = set(pareto_front(entries))
    best, qualifies = best_measured(entries, limits) if limits else (None, False)
    pick = best if qualifies else None
    errors = {
        name: [abs(_error_pct(e, name) or 0) for e in entries if e.measured] for name in COSTS
    }
    return {
        "format": FORMAT_VERSION,
        "model": subject.source.name,
        "target": {"name": options.target, "device": options.device.device},
        "clock_mhz": options.clock_mhz,
        "validation": {
            "metric": validation.metric,
            "task": validation.task.name,
            "samples": len(validation.y),
            "basis": validation.basis,
            "float": validation.float_accuracy,
            "majority": validation.majority,
        },
        "limits": asdict(limits) if limits else None,
        "pick": pick.number if pick else None,
        "closest": best.number if best and not qualifies else None,
        "unbuilt_rivals": [entry.number for entry in challengers(entries, limits) if limits],
        "median_error_pct": {n: statistics.median(e) if e else None for n, e in errors.items()},
        "points": [
            _row(entry, options.clock_mhz, words, pareto=entry in front, picked=entry is pick)
            for entry in entries
        ],
        "notes": list(notes),
        "folder": str(folder),
        "reused": reused,
    }


def write_record(folder: Path, record: SweepRecord) -> None:
    with replacing_file(folder / RECORD) as fresh:
        write_json(fresh, record)
    with replacing_file(folder / TABLE) as fresh:
        _write_table(fresh, record)
    with replacing_file(folder / PAGE) as fresh:
        fresh.write_text(render_sweep(record), encoding="utf-8", errors="replace")


def _row(
    entry: Entry, clock_mhz: float, words: Sequence[str], *, pareto: bool, picked: bool
) -> SweepRow:
    """The order of its keys is that of the table's columns."""
    guess, built = entry.estimate, entry.built or Result()
    estimated = "error" not in guess
    costs = {name: entry.cost(name) for name in COSTS if estimated}
    command = [*words, *command_words(BuildOptions, entry.point.settings())]
    status: Status = "built" if entry.measured else "estimated" if entry.usable else "too large"
    return {
        "point": entry.number,
        "engine": entry.point.engine,
        **cast(SweptOptions, dict(entry.point.values)),
        "status": "failed" if entry.error else status,
        "pareto": pareto,
        "picked": picked,
        "accuracy": guess.get("accuracy"),
        "figures": "measured" if entry.measured else "estimated" if estimated else None,
        "luts": costs.get("luts"),
        "energy_nj": costs.get("energy_nj"),
        "latency_cycles": costs.get("latency_cycles"),
        "latency_us": costs["latency_cycles"] / clock_mhz if estimated else None,
        "luts_estimate": guess.get("luts"),
        "luts_error_pct": _error_pct(entry, "luts"),
        "energy_nj_estimate": guess.get("energy_nj"),
        "energy_nj_error_pct": _error_pct(entry, "energy_nj"),
        "latency_cycles_estimate": guess.get("latency_cycles"),
        "latency_cycles_error_pct": _error_pct(entry, "latency_cycles"),
        "flip_flops": built.get("flip_flops"),
        "brams": built.get("brams"),
        "vectors": built.get("vectors"),
        "verilog_sha256": built.get("verilog_sha256"),
        "network": guess.get("network"),
        "error": entry.error,
        "warnings": " ".join(guess.get("warnings", ())) or None,
        "command": " ".join(map(_quote, command)),
        "sensitivity": guess.get("sensitivity"),
        "f1": guess.get("f1"),
        "corrected": estimated and not entry.measured and entry.correction is not None,
    }


def _error_pct(entry: Entry, name: Cost) -> float | None:
    return 100 * (entry.estimate[name] / entry.cost(name) - 1) if entry.measured else None


def _write_table(path: Path, record: SweepRecord) -> None:
    """The accuracy's column is named for what it is."""
    rows, metric = record["points"], record["validation"]["metric"].replace("R²", "r2_pct")
    with path.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(metric if name == "accuracy" else name for name in rows[0])
        writer.writerows(map(_cell, row.values()) for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return int(value)
    if isinstance(value, float):
        return float(f"{value:.7g}")
    if isinstance(value, str):
        return spreadsheet_text(printable(value))
    return value


def _quote(word: str) -> str:
    """What a page can't show is spelt out, so that a copied command is still right."""
    if word.isprintable():
        return shlex.quote(word)
    plain = range(0x20, 0x7F)
    spelt = (chr(b) if b in plain and b not in b"'\\" else f"\\{b:03o}" for b in os.fsencode(word))
    return f"$'{''.join(spelt)}'"
