"""The interface of a model format."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hwgen.errors import InputError
from hwgen.graph import Graph


@dataclass(frozen=True, kw_only=True)
class Importer:
    """``recognises`` and ``read`` get a file's ``Path``, or else a live model."""

    name: str
    recognises: Callable[[Any], bool]
    read: Callable[[Any], Graph]
    read_with_weights: Callable[[Path, Path], Graph] | None = None  # for ``--weights-file``


@contextlib.contextmanager
def naming_file(source: str) -> Iterator[None]:
    """Puts the file's name before each refusal."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    except OSError as error:
        raise InputError(f"Can't read {source}: {error.strerror or error}.") from error
    except RecursionError:
        raise InputError(f"{source}: It is nested too deeply to be a model.") from None
