"""The MIT-BIH Arrhythmia database as windows around beats, in four of the AAMI classes."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.datasets import ecg_beats
from hwgen.datasets.base import Examples, MissingData, Part, Windows, draw_test_rows
from hwgen.datasets.labelled import Patient, read_labelled
from hwgen.datasets.physionet import Download
from hwgen.datasets.signals import SignalDataset, draw_balanced
from hwgen.formats.registry import open_recording
from hwgen.formats.wfdb.files import WfdbRecord, read_annotations
from hwgen.formats.wfdb.headers import read_header, sibling
from hwgen.tools.progress import Progress, silent

# De Chazal's halves. Together they are all the records but the four paced ones.
DS1 = (101, 106, 108, 109, 112, 114, 115, 116, 118, 119, 122, 124,
       201, 203, 205, 207, 208, 209, 215, 220, 223, 230)  # fmt: skip
DS2 = (100, 103, 105, 111, 113, 117, 121, 123, 200, 202, 210, 212,
       213, 214, 219, 221, 222, 228, 231, 232, 233, 234)  # fmt: skip
BEATS_A_CLASS = 800

# WFDB's codes for N L R e j, A a J S, V E, and F.
_CODES = ((1, 2, 3, 34, 11), (8, 4, 7, 9), (5, 10), (6,))
_TEST_SHARE = 0.2
_SAME_PATIENT = ("201", "202")
_SUFFIXES = (".hea", ".dat", ".atr")


@dataclass(frozen=True)
class Beats:
    records: Ints
    times: Floats
    labels: Ints


class Mitdb(SignalDataset):
    name = folder_name = "mitdb"
    how_to_get = "`hwgen data fetch mitdb` downloads it."
    download = Download(first_record="100")
    version = 1
    classes = ("normal", "supraventricular", "ventricular", "fusion")
    splits: ClassVar = {
        "paper": "800 random beats of each class, split 4:1 at random",
        "patients": "trains on de Chazal's DS1, and tests on equally many beats of each "
        "class from DS2",
    }
    channels = ("MLII",)
    samples = ecg_beats.BEFORE + ecg_beats.AFTER
    has_patients = True

    def files(self, folder: Path, part: Part) -> list[Path]:
        records = _present(folder, DS1 + DS2)
        return [folder / f"{record}{suffix}" for record in records for suffix in _SUFFIXES]

    def load(
        self, folder: Path, part: Part, split: str, seed: int, progress: Progress = silent
    ) -> Examples:
        wanted = _wanted(part, split)
        if not (records := _present(folder, wanted)):
            raise MissingData(f"{folder} has no record of the {part} part. {self.how_to_get}")
        beats, rows = choose_beats(folder, part, split, seed)
        x, notes = np.empty((len(rows), *self.shape)), list[str]()
        for record in np.unique(beats.records[rows]):
            progress(f"Reading {record}")
            own = beats.records[rows] == record
            signal, said = ecg_beats.read_lead(WfdbRecord(folder / str(record)))
            notes += said
            x[own] = ecg_beats.beat_windows(signal, beats.times[rows][own])
        missing = ", ".join(str(record) for record in sorted(wanted) if record not in records)
        return Examples(
            x=x,
            y=beats.labels[rows],
            groups=rows if split == "paper" else beats.records[rows],
            source_digest=_digest(beats) if split == "paper" else None,
            counts={"records": len(records)},
            notes=(*[f"This copy lacks the records {missing}."] * bool(missing), *notes),
        )

    def read_recording(self, path: Path, ignore_columns: Sequence[str] = ()) -> Windows | None:
        if not (recording := open_recording(path, "beats")):
            return None
        found = recording.beats()
        signal, said = ecg_beats.read_lead(recording)
        beats, notes = found.beats, tuple(dict.fromkeys((*found.notes, *said)))
        return Windows(x=ecg_beats.beat_windows(signal, beats)[:, None], start_s=beats, notes=notes)

    def annotations(self, record: Path) -> tuple[Floats, Ints] | None:
        return _labelled_marks(record) if sibling(record, ".atr").is_file() else None

    def patients(self, folder: Path) -> list[str]:
        return [str(record) for record in _present(folder, DS1 + DS2)]

    def read_patient(self, folder: Path, name: str, split: str) -> Patient:
        same = _SAME_PATIENT if name in _SAME_PATIENT else (name,)
        own = [record for record in self.patients(folder) if record in same]
        parts = [part for record in own for part in read_labelled(self, folder / record)]
        return Patient.of(name, parts, seen=split == "paper" or any(int(n) in DS1 for n in own))


def beat_classes(codes: Ints) -> Ints:
    """The class for each WFDB annotation code, and -1 for any other code."""
    return np.select([np.isin(codes, group) for group in _CODES], range(len(_CODES)), -1)


def _labelled_marks(record: Path) -> tuple[Floats, Ints]:
    times, codes = read_annotations(sibling(record, ".atr"))
    return times, beat_classes(codes)


def _wanted(part: Part, split: str) -> tuple[int, ...]:
    return DS1 + DS2 if split == "paper" else DS1 if part == "train" else DS2


def _present(folder: Path, records: Sequence[int]) -> list[int]:
    return [
        record
        for record in sorted(records)
        if all((folder / f"{record}{suffix}").is_file() for suffix in _SUFFIXES)
    ]


def choose_beats(folder: Path, part: Part, split: str, seed: int) -> tuple[Beats, Ints]:
    """The beats of the four classes whose window lies within their record, and the part's rows."""
    step_s = ecg_beats.DECIMATION / ecg_beats.RATE_HZ
    found = []
    for number in _present(folder, _wanted(part, split)):
        record = folder / str(number)
        times, labels = _labelled_marks(record)
        last = (read_header(record).seconds or np.inf) - ecg_beats.AFTER * step_s
        kept = (labels >= 0) & (times > ecg_beats.BEFORE * step_s) & (times < last)
        found.append((np.full(kept.sum(), number), times[kept], labels[kept]))
    beats = Beats(*map(np.concatenate, zip(*found, strict=True)))
    count, sizes = BEATS_A_CLASS, np.bincount(beats.labels)
    if split == "patients" and part == "test" and len(beats.labels):
        count = min(count, sizes[sizes > 0].min())
    rows = draw_balanced(beats.labels, len(_CODES), count, np.random.RandomState(seed))
    if split == "patients":
        return beats, rows
    tested = np.zeros(len(rows), bool)
    for label in range(len(_CODES)):
        own = beats.labels[rows] == label
        tested[own] = draw_test_rows(rows[own], _TEST_SHARE, seed + label + 1)
    return beats, rows[tested == (part == "test")]


def _digest(beats: Beats) -> str:
    table = np.stack([beats.records, np.round(beats.times * ecg_beats.RATE_HZ), beats.labels])
    return hashlib.sha256(table.astype("<i8").tobytes()).hexdigest()[:32]
