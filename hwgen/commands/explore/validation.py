"""The samples that a sweep chooses on. They never come from a recipe's held-out test part."""

import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

import numpy as np

from hwgen import graph
from hwgen.arrays import Floats, Ints
from hwgen.catalog import ModelInfo
from hwgen.datasets import MissingData
from hwgen.errors import InputError
from hwgen.flow.held_out import read_labelled
from hwgen.flow.options import BuildOptions
from hwgen.flow.quantizing import DEFAULT_INPUT_RANGE
from hwgen.flow.source import Source
from hwgen.quantize import sample_range
from hwgen.tasks import Task
from hwgen.tools.cache import cached_folder, code_digest, digest
from hwgen.tools.progress import Progress

_MOST_ROWS, _FEWEST_ROWS = 4_000, 200
# Every Network of the sweep runs on all rows, a spiking one once for each step.
_PRODUCTS_A_RUN = 400_000_000
# Calibration and verification draw with seeds 0 and 1.
_SEED = 2
_UNLABELLED = "There are no labels, so points are ranked by agreement with the float network."


class Figures(TypedDict):
    """The percentages that a sweep can limit. ``accuracy`` is the one that ranks points."""

    accuracy: float
    sensitivity: float | None
    f1: float | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Validation:
    """``exact`` has the float network's scores. Without labels, ``y`` holds its answers.

    ``basis`` says where the samples are from.
    """

    task: Task
    x: Floats
    y: np.ndarray
    exact: Floats
    labelled: bool
    real: bool
    basis: str

    @property
    def metric(self) -> str:
        return self.task.merit_name if self.labelled else "agreement"

    @property
    def float_accuracy(self) -> float:
        return self.figures(self.exact)["accuracy"]

    @property
    def majority(self) -> float:
        """What the best constant answer gets."""
        return self.figures(self.task.baseline(self.y).scores)["accuracy"]

    def figures(self, scores: Floats) -> Figures:
        found = self.task.metrics(self.y, self.task.predict(scores))
        merit = self.task.merit(found) if self.labelled else self.task.closeness(self.exact, scores)
        return {"accuracy": merit, "sensitivity": found["sensitivity"], "f1": found["f1"]}


def load_validation(
    source: Source,
    *,
    file: Path | None,
    data: Path | None,
    calibration: Floats | None,
    options: BuildOptions,
    rows: int | None,
    progress: Progress,
) -> Validation:
    model = source.graph
    if rows is not None and rows < 1:
        raise InputError(f"--samples must be at least 1, not {rows}.")
    if data is not None and (source.info is None or data.is_file()):
        raise InputError(
            "--data names the folder of a recipe's recordings. Give your own samples as "
            "--validation FILE.npz, with inputs x and labels y."
        )
    rows = rows or _affordable_rows(model)
    if file is not None:
        x, y, notes = read_labelled(file, model.input_shape, model.task, source.info)
        if y is None and len(_array_names(file)) > 1:
            raise InputError(f"{file} has no y. Save it with the arrays x and y, or with x alone.")
        chosen = _choose(len(x), rows)
        basis = " ".join([f"{len(chosen):,} of the {len(x):,} samples in {file.name}.", *notes])
        return _validation(model, x[chosen], None if y is None else y[chosen], basis)
    missing = ""
    if source.info is not None:
        try:
            return _training_rows(model, source.info, data, rows, progress)
        except MissingData as error:
            if data is not None:
                raise
            missing = f" {error}"
    if calibration is not None:
        x = calibration[_choose(len(calibration), rows)]
        basis = f"{len(x):,} calibration samples, which the quantiser saw.{missing}"
        return _validation(model, x, None, basis)
    if source.info is not None:
        x, origin = source.info.sample_inputs(rows, _SEED), "the model's stored statistics"
    else:
        low, high = options.input_range or DEFAULT_INPUT_RANGE
        x = sample_range(model.input_shape, low, high, rows, _SEED)
        origin = f"the range {low:g} to {high:g}. Give --calibration for real ones"
    basis = f"{len(x):,} made-up inputs, drawn from {origin}.{missing}"
    return _validation(model, x, None, basis, real=False)


def _training_rows(
    model: graph.Graph, info: ModelInfo, data: Path | None, rows: int, progress: Progress
) -> Validation:
    dataset = info.open_dataset()
    folder = dataset.locate(data, "train")

    def make(kept: Path) -> None:
        found = dataset.load(folder, "train", info.split, info.seed, progress)
        if found.source_digest != info.source_digest:
            raise MissingData(
                f"{folder} holds other data than this model was trained on, so its training part "
                "can't be told from its test part. Give --data the folder that training read."
            )
        judged = np.flatnonzero(found.judged)
        if not len(judged):
            raise MissingData(f"No training sample in {folder} can be judged.")
        chosen = judged[_choose(len(judged), rows)]
        np.savez(kept / "rows.npz", x=found.x[chosen], y=found.y[chosen], available=len(judged))

    files = [(str(path.resolve()), _version(path)) for path in dataset.files(folder, "train")]
    split = (info.dataset, info.split, info.seed, info.source_digest)
    key = digest(code_digest(__name__), split, rows, files)
    with np.load(cached_folder("validation", key, make) / "rows.npz") as arrays:
        x, y, available = arrays["x"], arrays["y"], int(arrays["available"])
    basis = (
        f"{len(x):,} of the {available:,} samples in the training part of {info.dataset}, "
        "and none of the held-out test part. Training saw them, so expect less on new data. "
        "A point's build command scores it on the test part."
    )
    return _validation(model, x, y, basis)


def _version(path: Path) -> tuple[int, ...]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _array_names(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            return [name for name in archive.namelist() if name.endswith(".npy")]
    except (OSError, zipfile.BadZipFile):
        return []


def _validation(
    model: graph.Graph, x: Floats, y: np.ndarray | None, basis: str, *, real: bool = True
) -> Validation:
    task, exact = model.task, graph.run(model, x)
    answers = task.decide(exact) if task.decides else exact
    return Validation(
        task=task,
        x=x,
        y=answers if y is None else y,
        exact=exact,
        labelled=y is not None,
        real=real,
        basis=basis if y is not None else f"{basis} {_UNLABELLED}",
    )


def _choose(available: int, wanted: int) -> Ints:
    """At random, since rows at even distances could fall in step with the labels."""
    return np.sort(np.random.RandomState(_SEED).permutation(available)[:wanted])


def _affordable_rows(model: graph.Graph) -> int:
    return int(np.clip(_PRODUCTS_A_RUN // max(model.products, 1), _FEWEST_ROWS, _MOST_ROWS))
