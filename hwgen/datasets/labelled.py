"""Recordings with a label for each window, gathered into one patient."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.datasets.base import Dataset, MissingData, Windows, judged_rows
from hwgen.errors import InputError
from hwgen.formats.registry import open_recording
from hwgen.formats.spans import UNLABELLED, Spans
from hwgen.formats.tables import read_table
from hwgen.formats.wfdb.headers import sibling
from hwgen.tools.progress import Progress, silent
from hwgen.wording import listed

_LABEL_SUFFIXES = (".labels.csv", ".labels.tsv", ".labels.txt", ".labels.xlsx")
_STRETCHES = 5
_SAME_TIME_S = 1e-3


@dataclass(frozen=True, eq=False)
class Labelled:
    """One recording's inputs, in the order of time. Parts with one name are one recording."""

    name: str
    x: Floats
    y: Ints
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, name: str, windows: Windows, labels: Ints, *notes: str) -> "Labelled":
        x = windows.x[np.flatnonzero(labels != UNLABELLED)]
        y = labels[labels != UNLABELLED].repeat(x.shape[1])
        return cls(name, x.reshape(-1, *x.shape[2:]), y, (*windows.notes, *notes))


@dataclass(frozen=True, eq=False, kw_only=True)
class Patient:
    """``units`` numbers each row's entry in ``names``: what is left out together.

    ``seen`` says whether the model's training had recordings of this patient.
    """

    name: str
    x: Floats
    y: Ints
    units: Ints
    names: tuple[str, ...]
    unit: str = "recording"
    seen: bool = False
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, name: str, parts: Sequence[Labelled], *, seen: bool, notes: tuple[str, ...] = ()
    ) -> "Patient":
        """A lone recording is cut into stretches, so that there is something to leave out."""
        notes += tuple(note for part in parts for note in part.notes)
        kept = [(part, rows) for part in parts if (rows := judged_rows(part.x)).any()]
        count = sum(int(rows.sum()) for _, rows in kept)
        if count < 2:
            raise InputError(
                f"Patient {name} has {count} labelled window(s) that can be judged, too few to "
                "tune on. Check the recordings with `hwgen predict`, and their labels' times."
            )
        if lost := sum(len(part.y) for part in parts) - count:
            notes += (f"Left out {lost:,} labelled window(s) that can't be judged.",)
        names, unit = tuple(dict.fromkeys(part.name for part, _ in kept)), "recording"
        units = np.concatenate([np.full(rows.sum(), names.index(p.name)) for p, rows in kept])
        if len(names) == 1:
            pieces, unit = min(_STRETCHES, count), "stretch"
            units = np.arange(count) * pieces // count
            names = tuple(f"{names[0]}, {number + 1} of {pieces}" for number in range(pieces))
            notes += (
                "With one recording, tuning is judged on stretches of it. That flatters it: "
                "another recording will differ more.",
            )
        x = np.concatenate([part.x[rows] for part, rows in kept])
        y = np.concatenate([part.y[rows] for part, rows in kept])
        return cls(name=name, x=x, y=y, units=units, names=names, unit=unit, seen=seen, notes=notes)


def load_patient(
    dataset: Dataset, data: Path | None, patient: str, split: str, progress: Progress = silent
) -> Patient:
    """One patient's labelled recordings, from the data set's folder."""
    if not dataset.has_patients:
        raise InputError(
            f"--patient can't pick from this model's data, {dataset.folder_name}. Name the "
            "patient's own labelled recordings after the model."
        )
    try:
        folder = dataset.locate(data, "test")
    except MissingData:
        folder = dataset.locate(data, "train")
    progress(f"Reading patient {patient}")
    names, wanted = list(dataset.patients(folder)), patient.strip()
    for name in names:
        if _plain_name(name) == _plain_name(wanted):
            return dataset.read_patient(folder, name, split)
    raise InputError(f"{folder} has no patient {wanted[:40]!r}. It has {listed(names, 12)}.")


def _plain_name(patient: str) -> str:
    """`S1`, `s01` and `1` name one subject, and `chb01` and `1` one case."""
    return re.sub(r"^(s|chb)?0*", "", patient.lower())


def read_labelled(dataset: Dataset, path: Path) -> list[Labelled]:
    """The labels come from ``NAME.labels.csv`` beside it, or else as its data set keeps them."""
    record = open_recording(path, "beats")
    if not (record or path.is_file()):
        raise InputError(f"There is no file or WFDB record {path}.")
    base = record.base if record else path.with_suffix("")
    table = next((p for s in _LABEL_SUFFIXES if (p := sibling(base, s)).is_file()), None)
    if (parts := dataset.labelled_parts(path, table)) is not None:
        return parts
    windows = dataset.read_recording(path)
    if windows is None or windows.start_s is None:
        raise InputError(
            f"{path} is no recording that this model reads. Its card says which it does. Ready "
            "inputs go in a .npz file, as x, with their classes as y."
        )
    if table:
        spans = Spans.of(read_table(table), need_ends=False)
        labels = spans.label_windows(windows.start_s, dataset.classes)
        if (labels == UNLABELLED).all():
            raise InputError(f"{table} labels no window of {path}. Its times count in seconds.")
        return [Labelled.of(str(base), windows, labels, *spans.notes)]
    if not (record and (annotated := dataset.annotations(base))):
        raise InputError(
            f"{path} has no labels. Put {base.name}.labels.csv beside it, with the columns "
            f"start_s, end_s and label ({', '.join(dataset.classes)})."
        )
    return [Labelled.of(str(base), windows, _at_times(windows.start_s, *annotated))]


def _at_times(start_s: Floats, times: Floats, labels: Ints) -> Ints:
    times, labels = times[labels != UNLABELLED], labels[labels != UNLABELLED]
    times, labels = np.append(times, np.inf), np.append(labels, UNLABELLED)
    nearest = np.searchsorted(times, start_s - _SAME_TIME_S)
    return np.where(times[nearest] <= start_s + _SAME_TIME_S, labels[nearest], UNLABELLED)
