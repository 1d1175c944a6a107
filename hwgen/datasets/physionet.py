"""Where a public set is published, and PhysioNet's lists of checksums."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

from hwgen.errors import InputError

PHYSIONET_URL = "https://physionet.org/files"
SUMS = "SHA256SUMS.txt"

_LINE = re.compile(r"([0-9a-fA-F]{64})[ \t]+\*?(.+)")


@dataclass(frozen=True, kw_only=True)
class Download:
    """The files that ``url/NAME/version/SHA256SUMS.txt`` lists, or else the zip ``url/archive``."""

    url: str = PHYSIONET_URL
    version: str = "1.0.0"
    archive: str | None = None
    first_record: str = ""  # tells a copy from one of another set
    unlisted: tuple[tuple[str, str], ...] = ()  # further files, as local name and remote path


def parse_sums(data: bytes, origin: str) -> dict[str, str]:
    """File name to checksum. One name that could leave the folder spoils the whole list."""
    sums = {}
    for number, line in enumerate(data.decode("utf-8-sig", "replace").splitlines(), 1):
        if not line.strip():
            continue
        if not (found := _LINE.fullmatch(line.strip())):
            raise InputError(f"{origin} is no list of checksums: line {number} is {line[:60]!r}.")
        name = found[2].removeprefix("./")
        if {"", ".", ".."} & set(name.split("/")) or re.search(r"[\\:\x00-\x1f]", name):
            raise InputError(
                f"{origin}: line {number} names {name[:60]!r}, which is no path inside the data "
                "set's folder. The list can't be trusted."
            )
        sums[name] = found[1].lower()
    sums.pop(SUMS, None)  # no list can hold its own checksum
    if not sums:
        raise InputError(f"{origin} lists no files.")
    return dict(sorted(sums.items()))


def has_checksum(path: Path, checksum: str) -> bool:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest() == checksum
