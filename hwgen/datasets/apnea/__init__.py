"""The records, people and minute labels of PhysioNet's Apnea-ECG database."""

import re
from pathlib import Path

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.datasets.base import Dataset
from hwgen.datasets.labelled import Patient, read_labelled
from hwgen.datasets.physionet import Download
from hwgen.errors import InputError
from hwgen.formats.wfdb.files import beat_file, read_annotations
from hwgen.formats.wfdb.headers import sibling

ANSWERS = "event-2-answers"

TRAINING = tuple(
    f"{kind}{number:02}"
    for kind, count in (("a", 20), ("b", 5), ("c", 10))
    for number in range(1, count + 1)
)
TEST = tuple(f"x{number:02}" for number in range(1, 36))

# Each pair is one recording, cut at different times. `benchmarks/apnea_duplicates.py` finds them.
SAME_NIGHT = (("c05", "c06"), ("x22", "x35"), ("x33", "x34"))
# The database names no people. These nights share age, sex, height and weight in its
# additional-information.txt, or are linked by a pair above, whose particulars differ there.
_SAME_PERSON = (
    "a01 a14", "a02 x14", "a03 x19", "a04 a12", "a05 a10 a20 x07", "a06 x15", "a07 a16 x01 x30",
    "a08 a13 x20", "a09 a18", "a15 x27 x28", "a17 x12", "a19 x05 x08 x25", "b01 x03",
    "b02 b03 x16 x21", "b04 c08", "b05 x11", "c01 x17 x22 x35", "c02 c09", "c03 x04", "c04 x29",
    "c05 c06 c07 x33 x34", "c10 x18", "x06 x24", "x09 x23", "x13 x26", "x31 x32",
)  # fmt: skip
_NORMAL_CODE, _APNEA_CODE = 1, 8


class ApneaEcg(Dataset):
    """The download, labels and patients that this database's three data sets share."""

    folder_name = "apnea-ecg"
    how_to_get = "`hwgen data fetch apnea-ecg` downloads it."
    # The test nights' labels were published with the challenge, apart from the database.
    download = Download(
        first_record="a01", unlisted=((ANSWERS, f"challenge-2000/1.0.0/{ANSWERS}"),)
    )
    classes = ("normal", "apnea")
    has_patients = reads_all_records = True

    def annotations(self, record: Path) -> tuple[Floats, Ints] | None:
        return read_labels(record) if label_file(record) else None

    def patients(self, folder: Path) -> list[str]:
        return [record.name for record in labelled_nights(folder, TRAINING + TEST)]

    def read_patient(self, folder: Path, name: str, split: str) -> Patient:
        own = [night for night in self.patients(folder) if person(night) == person(name)]
        for first, second in SAME_NIGHT:
            if first in own and second in own:
                own.remove(first if name == second else second)
        parts = [part for night in own for part in read_labelled(self, folder / night)]
        return Patient.of(name, parts, seen=person(name) in map(person, TRAINING))


def labelled_nights(folder: Path, names: tuple[str, ...]) -> list[Path]:
    records = (folder / name for name in names)
    return [record for record in records if beat_file(record) and label_file(record)]


def person(record: str) -> int:
    first = next((nights[:3] for nights in _SAME_PERSON if record in nights), record)
    return (TRAINING + TEST).index(first)


def label_file(record: Path) -> Path | None:
    """The test nights' labels also come as the challenge's answer sheet."""
    candidates = [sibling(record, ".apn")]
    if record.name in TEST:
        candidates += [record.with_name(ANSWERS), record.with_name(f"{ANSWERS}.txt")]
    return next((path for path in candidates if path.is_file()), None)


def minute_starts(seconds: float) -> Floats:
    return np.arange(0, round(seconds, 6), 60, dtype=np.float64)


def read_labels(record: Path) -> tuple[Floats, Ints]:
    """Where the labelled minutes start, in seconds, and their classes."""
    path = label_file(record)
    if path is None:
        raise InputError(f"{record} has no labels: {record.name}.apn is missing.")
    if path.suffix.lower() != ".apn":
        return _read_answers(path, record.name)
    times, codes = read_annotations(path)
    labelled = np.isin(codes, (_NORMAL_CODE, _APNEA_CODE))
    if not labelled.any():
        raise InputError(f"{path} labels no minute as N or A.")
    return times[labelled], (codes[labelled] == _APNEA_CODE).astype(np.int64)


def _read_answers(path: Path, name: str) -> tuple[Floats, Ints]:
    sheet = path.read_text(encoding="ascii", errors="replace")
    block = re.search(rf"^{name} *\n((?: *\d+ +[NA]+ *(?:\n|\Z))+)", sheet, re.MULTILINE)
    if not block:
        raise InputError(f"{path} has no answers for {name}. Download it again.")
    labels = np.array([letter == "A" for letter in re.findall("[NA]", block[1])], dtype=np.int64)
    return minute_starts(60 * len(labels)), labels
