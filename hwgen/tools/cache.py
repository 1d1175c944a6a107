"""Folders of results, named by a hash of everything that went into them."""

import dataclasses
import hashlib
import os
import shutil
import stat
import time
from collections.abc import Callable
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np
import platformdirs
from filelock import FileLock

from hwgen.registry import EXTENSIONS
from hwgen.tools.imports import dependencies

_PACKAGE = Path(__file__).parent.parent
_KEEP_SECONDS = 30 * 24 * 3600
_CHECKSUM = ".checksum"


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


def code_digest(*modules: str) -> str:
    """A hash of these modules and all they import, so that changed code never meets an old result.

    A stage passes its own ``__name__``.
    """
    own = _own_digest(modules)
    return digest(own, *sorted(EXTENSIONS)) if EXTENSIONS else own


@cache
def _own_digest(modules: tuple[str, ...]) -> str:
    return digest(*map(_source_digest, dependencies(_PACKAGE, *modules)))


@cache
def _source_digest(path: Path) -> str:
    return digest(path.relative_to(_PACKAGE).as_posix(), path)


@cache
def installed_version(distribution: str) -> str | None:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None


def cached_folder(stage: str, key: str, make: Callable[[Path], None]) -> Path:
    """The folder that ``make`` filled for this key, now or earlier, just as ``make`` left it.

    A checksum lies beside each entry, and one that fails it is made again. The folder is moved
    after ``make`` returns, so nothing in it may hold its own path.
    """
    folder = cache_root() / stage / key
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.with_suffix(".lock")):
        if _is_intact(folder):
            os.utime(folder)
            return folder
        _evict_unused(folder.parent)
        partial, checksum = folder.with_suffix(".partial"), folder.with_suffix(_CHECKSUM)
        _remove(partial)
        partial.mkdir()
        try:
            make(partial)
            _remove(checksum)
            checksum.write_text(folder_checksum(partial, key))
            _remove(folder)
            partial.rename(folder)
        finally:
            _remove(partial)
    return folder


def folder_checksum(folder: Path, label: str) -> str:
    """A hash of every name below ``folder``, its kind, its content, and whether it may be run."""
    parts: list[object] = [label]
    for path in sorted(folder.rglob("*")):
        mode = path.lstat().st_mode
        parts += [path.relative_to(folder).as_posix(), stat.S_IFMT(mode), mode & stat.S_IXUSR]
        if stat.S_ISREG(mode):
            with path.open("rb") as file:
                parts.append(hashlib.file_digest(file, "sha256").digest())
    return digest(*parts)


def _is_intact(folder: Path) -> bool:
    try:
        recorded = folder.with_suffix(_CHECKSUM).read_bytes()
        return folder.is_dir() and recorded == folder_checksum(folder, folder.name).encode()
    except OSError:
        return False


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def _evict_unused(stage: Path) -> None:
    for entry in stage.iterdir():
        try:
            if entry.is_dir() and time.time() - entry.stat().st_mtime > _KEEP_SECONDS:
                entry.with_suffix(_CHECKSUM).unlink(missing_ok=True)
                shutil.rmtree(entry)
        except OSError:
            continue  # another build is evicting it
