"""Files that lie in a folder, or still in their publisher's zip file."""

import io
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from hwgen.errors import InputError

_LARGEST_MEMBER = 1 << 30


@dataclass(frozen=True)
class StoredFile:
    """``member`` is its name within the zip file at ``path``."""

    path: Path
    member: str | None = None

    def __str__(self) -> str:
        return f"{self.member} in {self.path}" if self.member else str(self.path)

    @property
    def name(self) -> str:
        return self.member.rpartition("/")[2] if self.member else self.path.name

    def open(self) -> BinaryIO:
        try:
            if self.member is None:
                return self.path.open("rb")
            with zipfile.ZipFile(self.path) as archive:
                if archive.getinfo(self.member).file_size > _LARGEST_MEMBER:
                    raise InputError(f"{self} unpacks to over 1 GiB.")
                return io.BytesIO(archive.read(self.member))
        except OSError as error:
            raise InputError(f"Can't read {self}: {error.strerror or error}.") from error
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise InputError(f"{self} is damaged ({error}). Download it again.") from error


def zip_members(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.namelist()
    except (OSError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is cut short or damaged. Download it again.") from error


def zip_is_whole(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        return False
