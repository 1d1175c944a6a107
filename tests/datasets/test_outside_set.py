"""A data set that is added from outside the package is fetched, checked and read by patient."""

import numpy as np
import pytest

from hwgen.datasets import DATASETS, Dataset, Examples, Labelled, Patient, get_dataset, load_patient
from hwgen.datasets.check import check
from hwgen.datasets.fetch import fetch
from hwgen.datasets.physionet import Download
from hwgen.errors import InputError
from tests.datasets.mirror import serving

FILES = {"ann.csv": b"0.5,0\n1.5,1\n2.5,1\n", "bob.csv": b"0.2,0\n1.7,1\n"}


class Steps(Dataset):
    name = folder_name = "steps"
    how_to_get = "`hwgen data fetch steps` downloads it."
    version = 1
    classes = ("still", "walking")
    splits = {"people": "tests on Bob"}  # noqa: RUF012
    has_patients = True

    def __init__(self, url):
        self.download = Download(url=url)

    def feature_names(self):
        return ("pace",)

    def files(self, folder, part):
        return list(folder.glob("ann.csv" if part == "train" else "bob.csv"))

    def load(self, folder, part, split, seed, progress=None):
        x, y = read(*self.files(folder, part))
        return Examples(x=x, y=y, groups=np.zeros_like(y))

    def patients(self, folder):
        return sorted(path.stem for path in folder.glob("*.csv"))

    def read_patient(self, folder, name, split):
        return Patient.of(name, [Labelled(name, *read(folder / f"{name}.csv"))], seen=name == "ann")


def read(path):
    table = np.loadtxt(path, delimiter=",")
    return table[:, :1], table[:, 1].astype(int)


@pytest.fixture
def steps(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving("steps", FILES) as server:
        DATASETS.register(Steps(server.url))
        yield get_dataset("steps")
        DATASETS.unregister("steps")


def test_one_class_is_all_that_it_takes(steps, tmp_path):
    assert fetch("steps", tmp_path).downloaded == 2
    found = check("steps", tmp_path)
    assert found.ok and found.complete and found.readers["steps"].found == {"train": 3, "test": 2}
    patient = load_patient(steps, tmp_path, "Bob", "people")
    assert patient.y.tolist() == [0, 1] and not patient.seen
    with pytest.raises(InputError, match=r"no patient 'eve'\. It has ann, bob\."):
        load_patient(steps, tmp_path, "eve", "people")
