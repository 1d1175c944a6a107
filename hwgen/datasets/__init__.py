"""One file or folder a data set: from recordings to inputs, labels and splits."""

from hwgen.datasets.apnea.rr import ApneaRr
from hwgen.datasets.apnea.spo2 import ApneaSpo2
from hwgen.datasets.apnea.windows import ApneaWindows
from hwgen.datasets.base import Dataset, Examples, MissingData, Windows, judged_rows
from hwgen.datasets.bellypatch import Bellypatch
from hwgen.datasets.bellypatch.logs import BellypatchLogs
from hwgen.datasets.chbmit.prediction import ChbmitPrediction
from hwgen.datasets.chbmit.seizures import ChbmitSeizures
from hwgen.datasets.delhi import Delhi
from hwgen.datasets.icbhi import Icbhi
from hwgen.datasets.labelled import Labelled, Patient, load_patient, read_labelled
from hwgen.datasets.mitdb import Mitdb
from hwgen.datasets.ninapro import Ninapro
from hwgen.datasets.on_disk import OnDisk, Rows, row_blocks, spread_rows, take_rows
from hwgen.datasets.signals import SignalDataset, in_blocks
from hwgen.errors import InputError
from hwgen.registry import Registry

DATASETS = Registry[Dataset](
    "data set",
    ApneaRr(),
    ApneaSpo2(),
    ApneaWindows(),
    Bellypatch(),
    BellypatchLogs(),
    Mitdb(),
    Ninapro(),
    ChbmitSeizures(),
    ChbmitPrediction(),
    Delhi(),
    Icbhi(),
)

__all__ = [
    "DATASETS",
    "Dataset",
    "Examples",
    "Labelled",
    "MissingData",
    "OnDisk",
    "Patient",
    "Rows",
    "SignalDataset",
    "Windows",
    "get_dataset",
    "in_blocks",
    "judged_rows",
    "load_patient",
    "read_labelled",
    "row_blocks",
    "spread_rows",
    "take_rows",
]


def get_dataset(name: str) -> Dataset:
    if name not in DATASETS:
        raise InputError(f"No data set is called {name!r}. This hwgen has {', '.join(DATASETS)}.")
    return DATASETS[name]
