"""The float and the integer network on the data that training held out."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwgen import golden
from hwgen import graph as float_model
from hwgen.arrays import Floats, Ints, Shape
from hwgen.catalog import ModelInfo
from hwgen.datasets import Dataset, Examples, MissingData
from hwgen.datasets.on_disk import OnDisk, row_blocks, spread_rows, take_rows
from hwgen.errors import InputError
from hwgen.flow.task import task_of
from hwgen.formats.tables import read_samples
from hwgen.graph import Graph
from hwgen.metrics import UNJUDGED, group_means
from hwgen.network import Network
from hwgen.tasks import Prediction, Task
from hwgen.tools.cache import cached_folder, code_digest, digest
from hwgen.tools.folders import replacing_file
from hwgen.tools.progress import Progress, silent

_LARGEST_HASHED_BYTES = 16 << 20


@dataclass(frozen=True, eq=False, kw_only=True)
class HeldOut:
    """``labels`` covers every sample; ``x`` and ``y`` only those that can be judged.

    Of a data set that streams, ``on_disk`` has all of those, and ``x`` and ``y`` a selection.
    Without ``majority_class``, the baseline is the best constant answer for these very labels.
    """

    split: str
    x: Floats
    labels: np.ndarray
    judged: NDArray[np.bool_]
    majority_class: int | None = None
    basis: str = "held-out recordings"
    segments: Ints | None = None
    counts: dict[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    on_disk: OnDisk | None = None

    @classmethod
    def of(cls, x: Floats, labels: np.ndarray, split: str, **more: Any) -> "HeldOut":
        return cls(split=split, x=x, labels=labels, judged=np.ones(len(x), bool), **more)

    @property
    def y(self) -> np.ndarray:
        labels = self.labels[self.judged]
        return labels if self.on_disk is None else labels[spread_rows(self.on_disk)]


def held_out(info: ModelInfo, data: Path | None, progress: Progress = silent) -> HeldOut | None:
    """None where ``$HWGEN_DATA`` lacks the recordings. A ``data`` that lacks them is an error."""
    try:
        return require_held_out(info, data, progress)
    except MissingData:
        if data is not None:
            raise
        return None


def require_held_out(info: ModelInfo, data: Path | None, progress: Progress = silent) -> HeldOut:
    dataset = info.open_dataset()
    dataset.check_split(info.split)
    source = dataset.locate(data, "test")
    if dataset.streams:
        found = dataset.load(source, "test", info.split, info.seed, progress)
    else:
        found = _cached_test_part(dataset, source, info, progress)
    if found.source_digest != info.source_digest:
        raise MissingData(
            f"{source} holds other data than this model was trained on, so its {info.split} split "
            "can't be found again. Give --data the folder that training read."
        )
    if not (judged := found.judged).any():
        raise MissingData(f"No held-out sample in {source} can be judged.")
    x = take_rows(found.x, judged)
    return HeldOut(
        split=info.split,
        x=x[spread_rows(x)] if isinstance(x, OnDisk) else x,
        labels=found.y,
        judged=judged,
        majority_class=info.majority_class,
        segments=found.groups if dataset.scored_by_segment else None,
        counts=found.counts,
        notes=found.notes,
        on_disk=x if isinstance(x, OnDisk) else None,
    )


def _cached_test_part(
    dataset: Dataset, source: Path, info: ModelInfo, progress: Progress
) -> Examples:
    def make(folder: Path) -> None:
        found = dataset.load(source, "test", info.split, info.seed, progress)
        np.savez(folder / "rows.npz", x=found.values, y=found.y, groups=found.groups)
        facts = {"digest": found.source_digest, "counts": found.counts, "notes": found.notes}
        (folder / "facts.json").write_text(json.dumps(facts), encoding="utf-8")

    files = [part for path in dataset.files(source, "test") for part in _identity(path)]
    key = digest(code_digest(__name__), info.dataset, info.split, info.seed, *files)
    folder = cached_folder("held-out", key, make)
    facts = json.loads((folder / "facts.json").read_bytes())
    with np.load(folder / "rows.npz") as rows:
        return Examples(
            **rows,
            source_digest=facts["digest"],
            counts=facts["counts"],
            notes=tuple(facts["notes"]),
        )


def _identity(path: Path) -> tuple[object, ...]:
    """Hashing hours of EEG would take longer than reading the few seconds that are wanted."""
    status = path.stat()
    if status.st_size <= _LARGEST_HASHED_BYTES:
        return path.name, path
    return str(path.resolve()), status.st_size, status.st_mtime_ns, status.st_ctime_ns


def find_labelled(
    info: ModelInfo | None,
    shape: Shape,
    task: Task,
    data: Path | None,
    progress: Progress = silent,
) -> HeldOut:
    """What ``--data`` stands for: a user's own file, or the recordings of a recipe's model."""
    if data is not None and (data.is_file() or data.suffix.lower() == ".npz"):
        return read_labelled(data, shape, task, info.features if info else ())
    if info is None:
        cause = "This model comes from a Keras file, so hwgen doesn't know its data."
        if data is not None:
            cause = f"{data} is a folder." if data.is_dir() else f"There is no file {data}."
        raise InputError(
            f"{cause} Give --data FILE.npz, with inputs x and labels y that the model's training "
            "didn't see."
        )
    return require_held_out(info, data, progress)


def read_labelled(path: Path, shape: Shape, task: Task, features: Sequence[str] = ()) -> HeldOut:
    """A user's inputs, with their right answers in the array or column ``y``."""
    samples = read_samples(path, shape, features=features, labels=True)
    if samples.labels is None:
        raise InputError(
            f"{path} has no labels. It must be a .npz file with arrays x and y, or a table with a "
            "column y beside the inputs."
        )
    labels = task.read_labels(samples.labels, len(samples.values), f"y in {path}")
    basis = f"the samples in {path.name}"
    return HeldOut.of(samples.values, labels, path.name, basis=basis, notes=samples.notes)


def save_held_out(held: HeldOut, path: Path) -> None:
    """Of a data set that streams, only the selection that is in memory."""
    with replacing_file(path) as fresh, fresh.open("wb") as stream:
        np.savez_compressed(stream, x=held.x, y=held.y)


def score(graph: Graph, network: Network, held: HeldOut) -> dict[str, Any]:
    """The object that ``hwgen evaluate --json`` prints."""
    return score_and_agreement(graph, network, held)[0]


def score_and_agreement(
    graph: Graph, network: Network, held: HeldOut
) -> tuple[dict[str, Any], dict[str, Any]]:
    """With it, how closely the integer network follows the float one."""
    x, task = held.x if held.on_disk is None else held.on_disk, task_of(graph, network)
    blocks = [_outputs(graph, network, x[rows]) for rows in row_blocks(x)]
    floats, integers = map(np.concatenate, zip(*blocks, strict=True))
    agreement = task.compare(floats, integers) | {"basis": held.basis}
    answers = {
        "float": task.predict(floats),
        # Two spiking neurons stand for one sigmoid.
        "integer": Prediction(integers[:, -task.size :], task.decide(integers)),
    }
    result = _scores(task, held.labels, held.judged, answers, held.majority_class)
    if held.segments is not None:
        segments = held.segments[held.judged]
        labels = group_means(held.y, segments).astype(np.int64)
        for name, own in answers.items():
            answers[name] = task.predict(group_means(own.scores[:, 0], segments)[:, None])
        everything = np.ones(len(labels), bool)
        result["segments"] = _scores(task, labels, everything, answers, held.majority_class)
    head = {"split": held.split, "basis": held.basis, "task": task.name}
    return head | result | {"counts": held.counts, "notes": list(held.notes)}, agreement


def _outputs(graph: Graph, network: Network, x: Floats) -> tuple[Floats, Floats]:
    codes = golden.run(network, golden.encode(network, x))
    return float_model.run(graph, x), golden.decode(network, codes)


def _scores(
    task: Task,
    labels: np.ndarray,
    judged: NDArray[np.bool_],
    answers: dict[str, Prediction],
    majority_class: int | None,
) -> dict[str, Any]:
    constant = task.baseline(labels)
    if majority_class is not None:
        constant = replace(constant, classes=np.full(len(labels), majority_class))
    if task.decides:  # a constant answer ranks no sample above another, whichever label it is for
        constant = replace(constant, scores=np.zeros_like(constant.scores))
    result = {
        "samples": len(labels),
        "unjudged": int((~judged).sum()),
        "majority": {**task.metrics(labels, constant), "roc": None},
    }
    for name, own in answers.items():
        scores = np.zeros((len(labels), task.size))
        classes = np.full((len(labels), *task.decision_shape), UNJUDGED)
        scores[judged], classes[judged] = own.scores, own.classes
        result[name] = task.metrics(labels, Prediction(scores, classes))
    return result
