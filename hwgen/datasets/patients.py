"""One patient's labelled recordings, from a public data set's folder."""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from hwgen.datasets import apnea_ecg, icbhi_splits, mitdb
from hwgen.datasets.base import Dataset, MissingData
from hwgen.datasets.chbmit_seizures import ChbmitSeizures
from hwgen.datasets.icbhi import Icbhi, list_recordings, places
from hwgen.datasets.labelled import Labelled, Patient, read_labelled
from hwgen.datasets.ninapro import list_subjects, read_repetitions
from hwgen.datasets.seizure_windows import segment_windows
from hwgen.errors import InputError
from hwgen.formats.wfdb.files import beat_file
from hwgen.tools.progress import Progress, silent

_SHOWN = 12
_SAME_MITDB_PATIENT = ("201", "202")


def load_patient(
    dataset: Dataset, data: Path | None, patient: str, split: str, progress: Progress = silent
) -> Patient:
    """``split`` is the model's, and says whether its training has met this patient."""
    kind = "chbmit-seizures" if isinstance(dataset, ChbmitSeizures) else dataset.folder_name
    if kind not in _READERS:
        raise InputError(
            f"--patient can't pick from this model's data, {dataset.folder_name}. Name the "
            "patient's own labelled recordings after the model."
        )
    try:
        folder = dataset.locate(data, "test")
    except MissingData:
        folder = dataset.locate(data, "train")
    progress(f"Reading patient {patient}")
    return _READERS[kind](dataset, folder, patient.strip(), split)


def _known(wanted: str, names: Collection[str], folder: Path) -> str:
    """`S1`, `s01` and `1` name one subject, and `chb01` and `1` one case."""

    def plain(name: str) -> str:
        return re.sub(r"^(s|chb)?0*", "", name.lower())

    for name in names:
        if plain(name) == plain(wanted):
            return name
    shown = ", ".join(list(names)[:_SHOWN])
    more = f" and {len(names) - _SHOWN} more" if len(names) > _SHOWN else ""
    raise InputError(f"{folder} has no patient {wanted[:40]!r}. It has {shown}{more}.")


def _icbhi(dataset: Dataset, folder: Path, wanted: str, split: str) -> Patient:
    assert isinstance(dataset, Icbhi)
    recordings = list_recordings(folder)
    name = _known(wanted, dict.fromkeys(map(icbhi_splits.patient_of, recordings)), folder)
    own = [key for key in recordings if icbhi_splits.patient_of(key) == name]
    parts = [Labelled.of(key, *dataset.read_labelled(recordings[key])) for key in own]
    seen = bool(icbhi_splits.choose(own, "train", split, places(folder)))
    return Patient.of(name, parts, seen=seen)


def _apnea(dataset: Dataset, folder: Path, wanted: str, split: str) -> Patient:
    records = [folder / night for night in apnea_ecg.TRAINING + apnea_ecg.TEST]
    nights = [r.name for r in records if beat_file(r) and apnea_ecg.label_file(r)]
    name = _known(wanted, nights, folder)
    person = apnea_ecg.person(name)
    own = [night for night in nights if apnea_ecg.person(night) == person]
    for first, second in apnea_ecg.SAME_NIGHT:
        if first in own and second in own:
            own.remove(first if name == second else second)
    seen = person in map(apnea_ecg.person, apnea_ecg.TRAINING)
    return Patient.of(name, _records(dataset, folder, own), seen=seen)


def _mitdb(dataset: Dataset, folder: Path, wanted: str, split: str) -> Patient:
    present = dict.fromkeys(path.stem for path in dataset.files(folder, "test"))
    name = _known(wanted, present, folder)
    own = (
        [n for n in _SAME_MITDB_PATIENT if n in present] if name in _SAME_MITDB_PATIENT else [name]
    )
    seen = split == "paper" or any(int(record) in mitdb.DS1 for record in own)
    return Patient.of(name, _records(dataset, folder, own), seen=seen)


def _records(dataset: Dataset, folder: Path, names: Iterable[str]) -> list[Labelled]:
    return [part for name in names for part in read_labelled(dataset, folder / name)]


def _ninapro(dataset: Dataset, folder: Path, wanted: str, split: str) -> Patient:
    subjects = {str(number): file for number, file in list_subjects(folder).items()}
    name = _known(wanted, subjects, folder)
    parts = [Labelled(*part) for part in read_repetitions(subjects[name])]
    return replace(Patient.of(name, parts, seen=True), unit="repetition")


def _chbmit(dataset: Dataset, folder: Path, wanted: str, split: str) -> Patient:
    assert isinstance(dataset, ChbmitSeizures)
    name = _known(wanted, [f"chb{case:02}" for case in dataset.cases(folder)], folder)
    notes: list[str] = []
    parts = []
    for segment in dataset.segments(folder, {0, 1, 2}, notes, case=int(name[3:])):
        x, _ = segment_windows(segment.signal)
        title = f"seizure {segment.group % 1000 + 1}"
        parts.append(Labelled(title, x, np.full(len(x), segment.label)))
    return replace(Patient.of(name, parts, seen=True, notes=tuple(notes)), unit="seizure")


_READERS: dict[str, Callable[[Dataset, Path, str, str], Patient]] = {
    "icbhi": _icbhi,
    "apnea-ecg": _apnea,
    "mitdb": _mitdb,
    "ninapro-db1": _ninapro,
    "chbmit-seizures": _chbmit,
}
