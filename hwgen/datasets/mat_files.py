"""MATLAB files, lying in folders or still in their publisher's zip files."""

import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hwgen.arrays import Floats
from hwgen.errors import InputError

_LARGEST_MEMBER = 1 << 30


@dataclass(frozen=True)
class MatFile:
    """``member`` is its name within the zip file at ``path``."""

    path: Path
    member: str | None = None

    def __str__(self) -> str:
        return f"{self.member} in {self.path}" if self.member else str(self.path)

    def read(self, names: Sequence[str]) -> dict[str, Floats]:
        """Those of the variables that it has."""
        from scipy.io import loadmat

        try:
            content = loadmat(io.BytesIO(self._bytes()), variable_names=names)
        except NotImplementedError:
            raise InputError(f"{self} is a v7.3 file. Save it in MATLAB with -v7.") from None
        except Exception as error:  # a damaged file can raise almost anything in SciPy
            raise InputError(f"{self} is damaged, or is no MATLAB file ({error}).") from error
        found = {name: np.asarray(content[name]) for name in names if name in content}
        for name, values in found.items():
            if values.dtype.kind not in "biuf" or values.ndim != 2:
                raise InputError(f"{name} in {self} must be a matrix of real numbers.")
        return {name: values.astype(float) for name, values in found.items()}

    def _bytes(self) -> bytes:
        if self.member is None:
            return self.path.read_bytes()
        with zipfile.ZipFile(self.path) as archive:
            if archive.getinfo(self.member).file_size > _LARGEST_MEMBER:
                raise ValueError("it unpacks to over 1 GiB")
            return archive.read(self.member)


def find_mat_files(folder: Path, stem: str, zip_stem: str) -> dict[str, MatFile]:
    """By lower-case stem, up to two folders down. Both stems are regular expressions."""
    wanted, found = re.compile(rf"({stem})\.mat", re.IGNORECASE), {}
    for path in sorted(folder.glob("*.zip")):
        if re.fullmatch(zip_stem, path.stem, re.IGNORECASE):
            for member in _members(path):
                if match := wanted.fullmatch(member.rpartition("/")[2]):
                    found[match[1].lower()] = MatFile(path, member)
    for pattern in ("*/*/*.mat", "*/*.mat", "*.mat"):
        for path in sorted(folder.glob(pattern)):
            if match := wanted.fullmatch(path.name):
                found[match[1].lower()] = MatFile(path)
    return found


def _members(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.namelist()
    except (OSError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is cut short or damaged. Download it again.") from error
