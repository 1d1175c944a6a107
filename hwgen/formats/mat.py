"""MATLAB files, lying in folders or still in their publisher's zip files."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hwgen.arrays import Floats
from hwgen.errors import InputError
from hwgen.formats.signatures import MATLAB, recognise, recognise_file, refusal
from hwgen.formats.stored_files import StoredFile, zip_members


class MatFile(StoredFile):
    def read(self, names: Sequence[str]) -> dict[str, Floats]:
        """Those of the variables that it has."""
        from scipy.io import loadmat

        try:
            with self.open() as stream:
                if (other := recognise(stream)) and other is not MATLAB:
                    raise InputError(refusal(self, other, "Save it in MATLAB with -v7."))
                content = loadmat(stream, variable_names=names)
        except InputError:
            raise
        except NotImplementedError:
            raise InputError(f"{self} is a v7.3 file. Save it in MATLAB with -v7.") from None
        except Exception as error:  # a damaged file can raise almost anything in SciPy
            raise InputError(f"{self} is damaged, or is no MATLAB file ({error}).") from error
        found = {name: np.asarray(content[name]) for name in names if name in content}
        for name, values in found.items():
            if values.dtype.kind not in "biuf" or values.ndim != 2:
                raise InputError(f"{name} in {self} must be a matrix of real numbers.")
        return {name: values.astype(float) for name, values in found.items()}


def is_mat_file(path: Path) -> bool:
    return path.suffix.lower() == ".mat" or recognise_file(path) is MATLAB


def find_mat_files(folder: Path, stem: str, zip_stem: str) -> dict[str, MatFile]:
    """By lower-case stem, up to two folders down. Both stems are regular expressions."""
    wanted, found = re.compile(rf"({stem})\.mat", re.IGNORECASE), {}
    for path in sorted(folder.glob("*.zip")):
        if re.fullmatch(zip_stem, path.stem, re.IGNORECASE):
            for member in zip_members(path):
                if match := wanted.fullmatch(member.rpartition("/")[2]):
                    found[match[1].lower()] = MatFile(path, member)
    for pattern in ("*/*/*.mat", "*/*.mat", "*.mat"):
        for path in sorted(folder.glob(pattern)):
            if match := wanted.fullmatch(path.name):
                found[match[1].lower()] = MatFile(path)
    return found
