"""The float and the integer network on the data that training held out."""

import json
import zipfile
import zlib
from dataclasses import dataclass, field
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
from hwgen.graph import Graph
from hwgen.metrics import UNJUDGED, classification_metrics, group_means
from hwgen.network import Network
from hwgen.tables import check_samples
from hwgen.tools.cache import cached_folder, code_digest, digest
from hwgen.tools.folders import replacing_file
from hwgen.tools.progress import Progress, silent

_MAX_UNPACKED_BYTES = 4 << 30
_LARGEST_HASHED_BYTES = 16 << 20


@dataclass(frozen=True, eq=False, kw_only=True)
class HeldOut:
    """``labels`` covers every sample; ``x`` and ``y`` only those that can be judged.

    Of a data set that streams, ``on_disk`` has all of those, and ``x`` and ``y`` a selection.
    """

    split: str
    x: Floats
    labels: Ints
    judged: NDArray[np.bool_]
    majority_class: int
    segments: Ints | None = None
    counts: dict[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    on_disk: OnDisk | None = None

    @property
    def y(self) -> Ints:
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
    info: ModelInfo | None, network: Network, data: Path | None, progress: Progress = silent
) -> HeldOut:
    """What ``--data`` stands for: a user's own file, or the recordings of a recipe's model."""
    if data is not None and (data.is_file() or data.suffix == ".npz"):
        return read_labelled(data, network)
    if info is None:
        raise InputError(
            "This design comes from a Keras file, so hwgen doesn't know its data. Give "
            "--data FILE.npz, with inputs x and labels y that its training didn't see."
        )
    return require_held_out(info, data, progress)


def read_labelled(path: Path, network: Network) -> HeldOut:
    x, labels = read_arrays(path, network.input.shape, network.classes)
    return HeldOut(
        split=path.name,
        x=x,
        labels=labels,
        judged=np.ones(len(x), bool),
        majority_class=int(np.bincount(labels).argmax()),
    )


def read_arrays(path: Path, shape: Shape, classes: int) -> tuple[Floats, Ints]:
    """A user's ``.npz`` with inputs ``x``, and ``y`` as class numbers or one-hot rows."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise ValueError("it unpacks to over 4 GiB")
        with np.load(path, allow_pickle=False) as arrays:
            if not {"x", "y"} <= set(arrays.files):
                raise ValueError(f"it holds {', '.join(arrays.files) or 'nothing'}")
            x, y = np.asarray(arrays["x"]), np.asarray(arrays["y"])
    except (OSError, EOFError, MemoryError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} must be a .npz file with arrays x and y: {error}.") from error
    x = check_samples(x, shape, f"x in {path}")
    return x, _class_numbers(y, len(x), classes, f"y in {path}")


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
    """With it, how often the float and the integer network pick the same class."""
    x = held.x if held.on_disk is None else held.on_disk
    blocks = [_outputs(graph, network, x[rows]) for rows in row_blocks(x)]
    floats, codes = map(np.concatenate, zip(*blocks, strict=True))
    integers = golden.decode(network, codes)
    if floats.shape[1] == 1:
        integers = integers[:, -1:]  # two spiking neurons stand for one sigmoid
    answers = {
        "float": (float_model.classify(graph, floats), _abnormality(floats)),
        "integer": (golden.classify(network, codes), _abnormality(integers)),
    }
    same = answers["float"][0] == answers["integer"][0]
    agreement = {
        "samples": len(x),
        "top1": 100 * float(same.mean()),
        "basis": "held-out recordings",
    }
    result = _scores(held.labels, held.judged, answers, held.majority_class, network.classes)
    if held.segments is not None:
        labels = group_means(held.y, held.segments[held.judged]).astype(np.int64)
        means = {k: group_means(v, held.segments[held.judged]) for k, (_, v) in answers.items()}
        answers = {name: ((mean >= 0.5).astype(np.int64), mean) for name, mean in means.items()}
        everything = np.ones(len(labels), bool)
        result["segments"] = _scores(labels, everything, answers, held.majority_class, 2)
    result = {"split": held.split, **result, "counts": held.counts, "notes": list(held.notes)}
    return result, agreement


def _outputs(graph: Graph, network: Network, x: Floats) -> tuple[Floats, Ints]:
    return float_model.run(graph, x), golden.run(network, golden.encode(network, x))


def _scores(
    labels: Ints,
    judged: NDArray[np.bool_],
    answers: dict[str, tuple[Ints, Floats]],
    majority_class: int,
    classes: int,
) -> dict[str, Any]:
    constant = np.full(len(labels), majority_class)
    majority = classification_metrics(labels, constant, classes, np.zeros(len(labels)))
    result = {
        "samples": len(labels),
        "unjudged": int((~judged).sum()),
        "majority": {**majority, "roc": None},
    }
    for name, (judged_classes, judged_abnormality) in answers.items():
        predicted, abnormality = np.full(len(labels), UNJUDGED), np.zeros(len(labels))
        predicted[judged], abnormality[judged] = judged_classes, judged_abnormality
        result[name] = classification_metrics(labels, predicted, classes, abnormality)
    return result


def _abnormality(scores: Floats) -> Floats:
    return scores[:, 0] if scores.shape[1] == 1 else scores[:, 1:].max(axis=1) - scores[:, 0]


def _class_numbers(y: np.ndarray, count: int, classes: int, source: str) -> Ints:
    if classes < 2:
        raise InputError("This model has one output and no final sigmoid, so it has no classes.")
    if y.dtype.kind not in "biuf":
        raise InputError(f"{source} must hold class numbers, not {y.dtype}.")
    if y.shape == (count, classes) and np.isin(y, (0, 1)).all() and (y.sum(axis=1) == 1).all():
        y = y.argmax(axis=1)
    if y.shape not in ((count,), (count, 1)):
        raise InputError(
            f"{source} has shape {y.shape}. It must hold {count:,} class numbers or one-hot rows."
        )
    if len(bad := np.flatnonzero(~np.isin(y.ravel(), np.arange(classes)))):
        raise InputError(
            f"{source} has {y.flat[bad[0]]} at index {bad[0]}. "
            f"The model's classes run from 0 to {classes - 1}."
        )
    return y.ravel().astype(np.int64)
