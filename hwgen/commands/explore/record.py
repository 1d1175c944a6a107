"""A sweep's outcome as one JSON-ready object, and as the files of its folder."""

import csv
import json
import statistics
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from hwgen.commands.explore.choosing import (
    COSTS,
    QUALITIES,
    Entry,
    Limits,
    best_measured,
    challengers,
    pareto_front,
)
from hwgen.commands.explore.commands import point_words, shell_line
from hwgen.commands.explore.tasks import Subject
from hwgen.report.sweep_page import render_sweep
from hwgen.report.text import printable
from hwgen.tools.folders import replacing_file

FORMAT_VERSION = 1
TABLE, PAGE, RECORD = "sweep.csv", "sweep.html", "sweep.json"
_BUILD_FACTS = ("flip_flops", "brams", "vectors", "verilog_sha256")
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def make_record(
    subject: Subject,
    entries: Sequence[Entry],
    limits: Limits,
    words: Sequence[str],
    notes: Sequence[str],
) -> dict[str, Any]:
    validation, options = subject.validation, subject.options
    front = set(pareto_front(entries))
    best, qualifies = best_measured(entries, limits) if limits else (None, False)
    pick = best if qualifies else None
    rows = [
        _row(entry, options.clock_mhz, words, pareto=entry in front, picked=entry is pick)
        for entry in entries
    ]
    errors = {
        name: [abs(row[f"{name}_error_pct"]) for row in rows if row["figures"] == "measured"]
        for name in COSTS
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
        "pick": pick and pick.number,
        "closest": best.number if best and not qualifies else None,
        "unbuilt_rivals": [entry.number for entry in challengers(entries, limits) if limits],
        "median_error_pct": {n: statistics.median(e) if e else None for n, e in errors.items()},
        "points": rows,
        "notes": list(notes),
    }


def write_record(folder: Path, record: dict[str, Any]) -> None:
    with replacing_file(folder / RECORD) as fresh:
        fresh.write_text(json.dumps(record, indent=1, allow_nan=False) + "\n", encoding="utf-8")
    with replacing_file(folder / TABLE) as fresh:
        _write_table(fresh, record)
    with replacing_file(folder / PAGE) as fresh:
        fresh.write_text(render_sweep(record), encoding="utf-8", errors="replace")


def _row(
    entry: Entry, clock_mhz: float, words: Sequence[str], *, pareto: bool, picked: bool
) -> dict[str, Any]:
    estimated = "error" not in entry.estimate
    status = "built" if entry.measured else "estimated" if entry.usable else "too large"
    row: dict[str, Any] = {
        "point": entry.number,
        **asdict(entry.point),
        "status": "failed" if entry.error else status,
        "pareto": pareto,
        "picked": picked,
        "accuracy": entry.estimate.get("accuracy"),
        "figures": "measured" if entry.measured else "estimated" if estimated else None,
        **{name: entry.cost(name) if estimated else None for name in COSTS},
        "latency_us": entry.cost("latency_cycles") / clock_mhz if estimated else None,
    }
    for name in COSTS:
        guess = entry.estimate.get(name)
        row[f"{name}_estimate"] = guess
        row[f"{name}_error_pct"] = 100 * (guess / row[name] - 1) if entry.measured else None
    return row | {
        **{name: (entry.built or {}).get(name) for name in _BUILD_FACTS},
        "network": entry.estimate.get("network"),
        "error": entry.error,
        "warnings": " ".join(entry.estimate.get("warnings", ())) or None,
        "command": shell_line([*words, *point_words(entry.point)]),
        **{name: entry.estimate.get(name) for name in QUALITIES[1:]},
        "corrected": estimated and not entry.measured and entry.correction is not None,
    }


def _write_table(path: Path, record: dict[str, Any]) -> None:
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
        text = printable(value)
        return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
    return value
