"""Output that appears whole or not at all."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def replacing_folder(destination: Path) -> Iterator[Path]:
    """An empty folder that takes the place of ``destination`` if the block ends without error."""
    destination = destination.resolve()
    destination.parent.mkdir(parents=True, exist_ok=True)
    fresh, earlier = _sibling(destination, "partial"), _sibling(destination, "earlier")
    fresh.mkdir()
    try:
        yield fresh
        try:
            if destination.exists():
                destination.rename(earlier)
            fresh.rename(destination)
        except BaseException:
            if earlier.exists() and not destination.exists():
                earlier.rename(destination)
            raise
        shutil.rmtree(earlier, ignore_errors=True)
    finally:
        shutil.rmtree(fresh, ignore_errors=True)


@contextlib.contextmanager
def replacing_file(destination: Path) -> Iterator[Path]:
    """A path to write, whose file replaces ``destination`` if the block ends without error."""
    if destination.exists() and not destination.is_file():
        yield destination  # a pipe or device must be written, not replaced
        return
    destination = destination.resolve()
    destination.parent.mkdir(parents=True, exist_ok=True)
    fresh = _sibling(destination, "partial")
    try:
        yield fresh
        fresh.replace(destination)
    finally:
        fresh.unlink(missing_ok=True)


def _sibling(path: Path, role: str) -> Path:
    return path.with_name(f".{role}-{os.getpid()}-{uuid.uuid4().hex[:8]}{path.suffix}")
