"""Folders of results, named by a hash of everything that went into them."""

import dataclasses
import hashlib
import os
import shutil
import time
from collections.abc import Callable
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np
import platformdirs
from filelock import FileLock

_PACKAGE = Path(__file__).parent.parent
_KEEP_SECONDS = 30 * 24 * 3600


def cache_root() -> Path:
    return Path(os.environ.get("HWGEN_CACHE") or platformdirs.user_cache_dir("hwgen")).absolute()


def digest(*parts: object) -> str:
    """A hash of arrays, bytes, the content of files and folders, and the ``repr`` of the rest."""
    total = hashlib.sha256()
    for part in parts:
        if isinstance(part, Path) and part.is_dir():
            files = sorted(p for p in part.rglob("*") if p.is_file() and p.suffix != ".pyc")
            data = digest(*(x for p in files for x in (p.relative_to(part).as_posix(), p))).encode()
        elif isinstance(part, Path):
            data = part.read_bytes()
        elif isinstance(part, np.ndarray):
            data = repr((part.dtype.str, part.shape)).encode() + part.tobytes()
        else:
            data = part if isinstance(part, bytes) else repr(part).encode()
        total.update(hashlib.sha256(data).digest())
    return total.hexdigest()[:32]


def fingerprint(value: object) -> str:
    """A hash of nested dataclasses, whose ``repr`` would shorten their arrays."""
    if dataclasses.is_dataclass(value):
        fields = (getattr(value, field.name) for field in dataclasses.fields(value))
        return digest(type(value).__name__, *map(fingerprint, fields))
    if isinstance(value, tuple | list):
        return digest("sequence", *map(fingerprint, value))
    return digest(value)


@cache
def code_digest(*packages: str) -> str:
    """A hash of hwgen's own subpackages, so that changed code never meets an old result."""
    return digest(*(_PACKAGE / package for package in packages))


@cache
def installed_version(distribution: str) -> str | None:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None


def cached_folder(stage: str, key: str, make: Callable[[Path], None]) -> Path:
    """The folder that ``make`` filled for this key, now or earlier. It is whole or absent.

    The folder is moved after ``make`` returns, so nothing in it may hold its own path.
    """
    folder = cache_root() / stage / key
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.with_suffix(".lock")):
        if folder.is_dir():
            os.utime(folder)
            return folder
        _evict_unused(folder.parent)
        partial = folder.with_suffix(".partial")
        shutil.rmtree(partial, ignore_errors=True)
        partial.mkdir()
        try:
            make(partial)
            partial.rename(folder)
        finally:
            shutil.rmtree(partial, ignore_errors=True)
    return folder


def _evict_unused(stage: Path) -> None:
    for entry in stage.iterdir():
        try:
            if entry.is_dir() and time.time() - entry.stat().st_mtime > _KEEP_SECONDS:
                # Renamed first, so that an interrupted removal leaves no half entry.
                shutil.rmtree(entry.rename(entry.with_suffix(".evicted")))
        except OSError:
            continue  # another build is evicting it
