"""Labelled data to score a network on: a recipe's test part, or a user's own file."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from hwgen.arrays import Floats, Ints, Shape
from hwgen.catalog import ModelInfo
from hwgen.datasets import Dataset, Examples, MissingData
from hwgen.datasets.on_disk import OnDisk, spread_rows, take_rows
from hwgen.errors import InputError
from hwgen.formats.tables import read_samples
from hwgen.tasks import Task
from hwgen.tools.cache import cached_folder, code_digest, digest
from hwgen.tools.folders import replacing_file
from hwgen.tools.progress import Progress, silent

if TYPE_CHECKING:
    from hwgen.report.schema import Origin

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
    origin: "Origin" = "recordings"
    segments: Ints | None = None
    counts: dict[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    on_disk: OnDisk | None = None

    @classmethod
    def of(
        cls, x: Floats, y: np.ndarray, split: str, origin: "Origin", notes: tuple[str, ...] = ()
    ) -> "HeldOut":
        judged = np.ones(len(x), bool)
        return cls(split=split, x=x, labels=y, judged=judged, origin=origin, notes=notes)

    @property
    def basis(self) -> str:
        """The ``origin`` in words."""
        if self.origin == "file":
            return f"the samples in {self.split}"
        return "held-out recordings" if self.origin == "recordings" else "calibration samples"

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


def save_held_out(held: HeldOut, path: Path) -> None:
    """Of a data set that streams, only the selection that is in memory."""
    with replacing_file(path) as fresh, fresh.open("wb") as stream:
        np.savez_compressed(stream, x=held.x, y=held.y)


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
        x, y, notes = read_labelled(data, shape, task, info)
        if y is None:
            raise InputError(
                f"{data} has no labels. It must be a .npz file with arrays x and y, or a table "
                "with a column y beside the inputs."
            )
        return HeldOut.of(x, y, data.name, "file", notes)
    if info is None:
        cause = "This model comes from a Keras file, so hwgen doesn't know its data."
        if data is not None:
            cause = f"{data} is a folder." if data.is_dir() else f"There is no file {data}."
        raise InputError(
            f"{cause} Give --data FILE.npz, with inputs x and labels y that the model's training "
            "didn't see."
        )
    return require_held_out(info, data, progress)


def read_labelled(
    path: Path, shape: Shape, task: Task, info: ModelInfo | None
) -> tuple[Floats, np.ndarray | None, tuple[str, ...]]:
    """A user's inputs, the labels in their array or column ``y`` if any, and the reader's notes."""
    samples = read_samples(path, shape, features=info.features if info else (), labels=True)
    x, y = samples.values, samples.labels
    return x, None if y is None else task.read_labels(y, len(x), f"y in {path}"), samples.notes
