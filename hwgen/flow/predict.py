"""Classifying recordings, tables and arrays, and writing the result as CSV."""

import csv
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.datasets import Windows
from hwgen.datasets.base import judged_rows
from hwgen.datasets.on_disk import VALUES_A_BLOCK, row_blocks
from hwgen.errors import InputError
from hwgen.flow.design import Design
from hwgen.flow.inputs import open_inputs
from hwgen.flow.options import check_number
from hwgen.metrics import UNJUDGED
from hwgen.spiking.poisson import poisson_softmax
from hwgen.tools.folders import replacing_file
from hwgen.tools.progress import Progress, silent

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


@dataclass(frozen=True, eq=False, kw_only=True)
class Classified:
    """One input's windows. One that can't be judged has the class ``UNJUDGED``, and NaN scores."""

    source: str
    classes: Ints
    scores: Floats
    start_s: Floats | None
    notes: tuple[str, ...]


def classify_files(
    design: Design,
    paths: Sequence[Path],
    engine: str = "golden",
    ignore_columns: Sequence[str] = (),
    progress: Progress = silent,
    **reading: Any,
) -> list[Classified]:
    """Opens every input before it runs any. Long recordings go through a block at a time.

    ``reading`` has the further options of ``open_inputs``.
    """
    named = open_inputs(design, paths, ignore_columns, progress, **reading)
    inputs = [windows for _, windows in named]
    shape = design.network.input.shape
    # A spiking network has two outputs where the float one has a sigmoid.
    outputs = (
        math.prod(design.graph.shapes[-1]) if engine == "float" else design.network.output.size
    )
    results = [_unjudged(name, windows, outputs) for name, windows in named]
    for batch in _batches(inputs):
        x = np.concatenate([windows.reshape(-1, *shape) for _, _, windows in batch])
        prediction, first = design.run(x, engine, progress), 0
        for number, rows, windows in batch:
            each = windows.shape[1]
            own = slice(first, first := first + each * len(rows))
            scores = prediction.scores[own].reshape(-1, each, outputs).mean(axis=1)
            voted = scores[:, 0] >= 0.5 if outputs == 1 else scores.argmax(axis=1)
            results[number].scores[rows] = scores
            results[number].classes[rows] = prediction.classes[own] if each == 1 else voted
    return results


def check_poisson(design: Design, engine: str, spikes: float, seed: int) -> None:
    check_number("--poisson", spikes, 1, 1e6)
    check_number("--seed", seed, 0, 2**31 - 1)
    if design.network.steps is None or not design.network.softmax or engine == "float":
        raise InputError(
            "--poisson needs a design from `build --spiking` whose model ends in a softmax or a "
            "sigmoid, on the engine golden or rtl."
        )


def read_out_poisson(result: Classified, spikes: float, seed: int) -> Classified:
    """The scores become the spike counts of a Poisson generator, and those pick the class."""
    judged, scores, classes = (
        result.classes != UNJUDGED,
        result.scores.copy(),
        result.classes.copy(),
    )
    scores[judged], classes[judged] = poisson_softmax(result.scores[judged], spikes, seed)
    return replace(result, scores=scores, classes=classes)


def _unjudged(name: str, windows: Windows, outputs: int) -> Classified:
    return Classified(
        source=name,
        classes=np.full(len(windows.x), UNJUDGED),
        scores=np.full((len(windows.x), outputs), np.nan),
        start_s=windows.start_s,
        notes=windows.notes,
    )


def _batches(inputs: Sequence[Windows]) -> Iterator[list[tuple[int, Ints, Floats]]]:
    """Judgeable windows with their input's number and rows. Short inputs share a simulation."""
    batch: list[tuple[int, Ints, Floats]] = []
    for number, windows in enumerate(inputs):
        for rows in row_blocks(windows.x):
            x = windows.x[rows]
            if (judged := judged_rows(x)).any():
                batch.append((number, rows[judged], x[judged]))
            if 2 * sum(part.size for _, _, part in batch) > VALUES_A_BLOCK:
                yield batch
                batch = []
    if batch:
        yield batch


def summarize(design: Design, result: Classified) -> dict[str, Any]:
    """Apnea minutes per hour count only the minutes that could be judged."""
    judged = result.classes[result.classes != UNJUDGED]
    counts = np.bincount(judged, minlength=len(design.class_names)).tolist()
    summary: dict[str, Any] = {
        "source": result.source,
        "windows": len(result.classes),
        "unjudged": len(result.classes) - len(judged),
        "counts": counts,
        "notes": list(result.notes),
    }
    if design.info and "apnea" in design.info.classes and result.start_s is not None:
        minutes = counts[design.info.classes.index("apnea")]
        summary["apnea_minutes"] = minutes
        summary["apnea_minutes_per_hour"] = 60 * minutes / len(judged) if len(judged) else None
    return summary


def write_csv(path: Path, results: Sequence[Classified], class_names: Sequence[str]) -> None:
    outputs = results[0].scores.shape[1]
    scores = ["score"] if outputs == 1 else [f"score_{index}" for index in range(outputs)]
    labels = [_as_text(name) for name in class_names]
    with replacing_file(path) as fresh:
        with fresh.open("w", encoding="utf-8", errors="replace", newline="") as stream:
            writer = csv.writer(stream)
            writer.writerow(["source", "index", "start_s", "class", "label", *scores])
            for result in results:
                writer.writerows(_rows(result, labels))


def _rows(result: Classified, labels: list[str]) -> Iterator[list[object]]:
    source = _as_text(result.source)
    for index, (number, scores) in enumerate(zip(result.classes, result.scores, strict=True)):
        start = "" if result.start_s is None else f"{result.start_s[index]:.12g}"
        verdict = ["", ""] if number == UNJUDGED else [number, labels[number]]
        yield [
            source,
            index,
            start,
            *verdict,
            *("" if math.isnan(s) else s for s in scores.tolist()),
        ]


def _as_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text
