"""Running recordings, tables and arrays through a design, and writing the result as CSV."""

import csv
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NotRequired, TypedDict

import numpy as np
from numpy.typing import NDArray

from hwgen import golden
from hwgen.arrays import Floats, Ints
from hwgen.commands.predict.inputs import open_inputs
from hwgen.datasets import Windows, judged_rows, row_blocks
from hwgen.datasets.on_disk import VALUES_A_BLOCK
from hwgen.errors import InputError
from hwgen.flow.design import Design
from hwgen.metrics import UNJUDGED
from hwgen.options import check_number
from hwgen.spiking.poisson import poisson_softmax
from hwgen.tasks import Prediction, Task
from hwgen.tools.folders import replacing_file
from hwgen.tools.progress import Progress, silent
from hwgen.wording import spreadsheet_text

_SCORES_A_WRITE = 1 << 16


class SaturatedFeature(TypedDict):
    feature: int
    name: str | None
    windows: int


class InputSummary(TypedDict):
    """An entry of ``inputs`` in ``hwgen predict --json``. Only a regression has ``values``."""

    source: str
    windows: int
    unjudged: int
    counts: list[int]
    saturated: int
    saturated_features: list[SaturatedFeature]
    notes: list[str]
    values: NotRequired[dict[Literal["min", "mean", "max"], list[float]]]
    apnea_minutes: NotRequired[int]
    apnea_minutes_per_hour: NotRequired[float | None]


@dataclass(eq=False)
class Saturation:
    """The windows with a value outside the input's range: in all, and by the last axis."""

    windows: int = 0
    by_feature: Counter[int] = field(default_factory=Counter)

    def add(self, clipped: NDArray[np.bool_]) -> None:
        """``clipped`` is (windows, values of a feature, features)."""
        clipped = np.asarray(clipped.any(axis=1))
        self.windows += int(clipped.any(axis=1).sum())
        self.by_feature += Counter(dict(enumerate(clipped.sum(axis=0).tolist())))


@dataclass(frozen=True, eq=False, kw_only=True)
class Classified:
    """One input's windows. One that can't be judged has the class ``UNJUDGED``, and NaN scores."""

    source: str
    classes: Ints
    scores: Floats
    start_s: Floats | None
    notes: tuple[str, ...]
    saturation: Saturation = field(default_factory=Saturation)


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
    shape, task = design.network.input.shape, design.task
    # A spiking network has two outputs where the float one has a sigmoid.
    outputs = task.size if engine == "float" else design.network.output.size
    results = [_unjudged(name, windows, task, outputs) for name, windows in named]
    for batch in _batches([windows for _, windows in named]):
        x = np.concatenate([windows.reshape(-1, *shape) for _, _, windows in batch])
        prediction, first = design.run(x, engine, progress), 0
        for number, rows, windows in batch:
            each, result = windows.shape[1], results[number]
            own = slice(first, first := first + each * len(rows))
            scores = prediction.scores[own].reshape(-1, each, outputs).mean(axis=1)
            result.scores[rows] = scores
            result.classes[rows] = prediction.classes[own] if each == 1 else task.decide(scores)
            if engine != "float":
                clipped = golden.saturated(design.network, x[own])
                result.saturation.add(clipped.reshape(len(rows), -1, shape[-1]))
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
    judged = result.classes != UNJUDGED
    scores, classes = result.scores.copy(), result.classes.copy()
    scores[judged], classes[judged] = poisson_softmax(result.scores[judged], spikes, seed)
    return replace(result, scores=scores, classes=classes)


def _unjudged(name: str, windows: Windows, task: Task, outputs: int) -> Classified:
    return Classified(
        source=name,
        classes=np.full((len(windows.x), *task.decision_shape), UNJUDGED),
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


def summarize(design: Design, result: Classified) -> InputSummary:
    """Apnea minutes per hour count only the minutes that could be judged."""
    judged, task = ~np.isnan(result.scores[:, 0]), design.task
    counts, count = task.counts(result.classes), int(judged.sum())
    features = design.info.features if design.info else ()
    named = len(features) == design.network.input.shape[-1]
    summary: InputSummary = {
        "source": result.source,
        "windows": len(judged),
        "unjudged": len(judged) - count,
        "counts": counts,
        "saturated": result.saturation.windows,
        "saturated_features": [
            {"feature": index, "name": features[index] if named else None, "windows": windows}
            for index, windows in result.saturation.by_feature.most_common()
        ],
        "notes": list(result.notes),
    }
    if not task.decides and count:
        values = result.scores.reshape(-1, task.width)
        found = (np.nanmin(values, 0), np.nanmean(values, 0), np.nanmax(values, 0))
        low, mean, high = (own.tolist() for own in found)
        summary["values"] = {"min": low, "mean": mean, "max": high}
    if design.info and "apnea" in design.info.classes and result.start_s is not None:
        minutes = counts[design.info.classes.index("apnea")]
        summary["apnea_minutes"] = minutes
        summary["apnea_minutes_per_hour"] = 60 * minutes / count if count else None
    return summary


def design_notes(design: Design) -> list[str]:
    """What a reader of the results must know of the design's task."""
    task, own = design.task, design.graph.task
    if task.alternative is not None:
        return [
            f"The build assumed that this model's task is {task.name}. If it is "
            f"{task.alternative.name}, build it again with --task {task.alternative.name}."
        ]
    if task.name != own.name and design.network.steps is None:
        return [
            f"This design takes the largest of all outputs as its class, but the model's task "
            f"seems to be {own.name}. Build it again, with --task if that is wrong."
        ]
    return []


def write_csv(path: Path, results: Sequence[Classified], design: Design) -> None:
    columns = design.task.columns(results[0].scores.shape[1])
    names = [spreadsheet_text(name) for name in design.class_names]
    with replacing_file(path) as fresh:
        with fresh.open("w", encoding="utf-8", errors="replace", newline="") as stream:
            writer = csv.writer(stream)
            writer.writerow(["source", "index", "start_s", *columns])
            for result in results:
                writer.writerows(_rows(result, design.task, names))


def _rows(result: Classified, task: Task, names: list[str]) -> Iterator[list[object]]:
    source, size = spreadsheet_text(result.source), math.ceil(_SCORES_A_WRITE / task.size)
    for first in range(0, len(result.scores), size):
        block = Prediction(result.scores[first:][:size], result.classes[first:][:size])
        for index, rows in enumerate(task.cells(block, names), first):
            start = "" if result.start_s is None else f"{result.start_s[index]:.12g}"
            yield from ([source, index, start, *row] for row in rows)
