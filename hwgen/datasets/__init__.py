"""One file a data set: from recordings to inputs, labels and splits."""

from hwgen.datasets.apnea_rr import ApneaRr
from hwgen.datasets.apnea_spo2 import ApneaSpo2
from hwgen.datasets.apnea_windows import ApneaWindows
from hwgen.datasets.base import Dataset, Examples, MissingData, Part, Windows, judged_rows
from hwgen.datasets.bellypatch import Bellypatch
from hwgen.datasets.bellypatch_logs import BellypatchLogs
from hwgen.datasets.chbmit_prediction import ChbmitPrediction
from hwgen.datasets.chbmit_seizures import ChbmitSeizures
from hwgen.datasets.delhi import Delhi
from hwgen.datasets.icbhi import Icbhi
from hwgen.datasets.labelled import Labelled, Patient, read_labelled
from hwgen.datasets.mitdb import Mitdb
from hwgen.datasets.ninapro import Ninapro
from hwgen.datasets.on_disk import OnDisk, Rows, row_blocks, spread_rows, take_rows
from hwgen.datasets.patients import load_patient
from hwgen.datasets.signals import SignalDataset, in_blocks
from hwgen.errors import InputError

DATASETS: dict[str, Dataset] = {
    "apnea-rr": ApneaRr(),
    "apnea-spo2": ApneaSpo2(),
    "apnea-windows": ApneaWindows(),
    "bellypatch": Bellypatch(),
    "bellypatch-logs": BellypatchLogs(),
    "mitdb": Mitdb(),
    "ninapro-db1": Ninapro(),
    "chbmit-seizures": ChbmitSeizures(),
    "chbmit-prediction": ChbmitPrediction(),
    "eeg-delhi": Delhi(),
    "icbhi": Icbhi(),
}

__all__ = [
    "DATASETS",
    "Dataset",
    "Examples",
    "Labelled",
    "MissingData",
    "OnDisk",
    "Part",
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
