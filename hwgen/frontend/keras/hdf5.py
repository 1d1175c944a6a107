"""HDF5 files, checked to have no links, external data or oversized arrays."""

import contextlib
import math
from collections.abc import Iterator
from itertools import count, takewhile
from typing import IO, Any

import numpy as np

from hwgen.arrays import Floats
from hwgen.errors import InputError
from hwgen.frontend import limits

_LINKED = "hwgen reads only self-contained files. Save the model again with Keras."


class Hdf5:
    """An open file. ``groups`` and ``datasets`` are the paths of all that it holds."""

    def __init__(self, file: Any) -> None:
        import h5py

        self._file = file
        self._values_read = 0
        self.groups: list[str] = []
        self.datasets: list[str] = []
        # Links are listed without being followed, and before anything is opened.
        links: list[tuple[bytes, int]] = []

        def note(path: bytes, link: Any) -> bool | None:
            links.append((path, link.type))
            return len(links) > limits.FILE_ENTRIES or None

        file.id.links.visit(note, info=True)
        limits.check_limit(len(links), limits.FILE_ENTRIES, "or more HDF5 entries")
        for path, kind in links:
            if kind != h5py.h5l.TYPE_HARD:
                raise InputError(f"Its entry {_text(path)!r} is an HDF5 link, and {_LINKED}")
        for path, _ in links:
            item = file[path]
            is_data = isinstance(item, h5py.Dataset)
            if is_data and (item.is_virtual or item.external):
                raise InputError(f"Its entry {_text(path)!r} links to another file, and {_LINKED}")
            (self.datasets if is_data else self.groups).append(_text(path))

    def text(self, key: str, group: str = "/") -> str | None:
        value = self._file[group].attrs.get(key)
        return None if value is None else _text(value)

    def names(self, key: str, group: str) -> list[str] | None:
        """A list attribute. Keras splits a long one into ``key0``, ``key1`` and so on."""
        attributes = self._file[group].attrs
        numbered = (f"{key}{part}" for part in count())
        keys = [key] if key in attributes else [*takewhile(attributes.__contains__, numbered)]
        return [_text(name) for own in keys for name in attributes[own]] if keys else None

    def array(self, path: str) -> Floats:
        data = self._file[path]
        if data.dtype.kind not in "fiu":
            raise InputError(f"Its weight {path!r} holds {data.dtype}, not plain numbers.")
        # A few bytes can declare a vast array, or a small one in vast chunks.
        self._values_read += max(math.prod(data.shape), math.prod(data.chunks or (0,)))
        limits.check_limit(self._values_read, limits.PARAMETERS, "or more parameters")
        if data.size and not data.id.get_storage_size():
            raise InputError(f"Its weight {path!r} was never written. Save the model again.")
        with np.errstate(invalid="ignore"):  # NaN is refused later, by its layer's name
            return np.asarray(data[()]).astype(np.float64)


@contextlib.contextmanager
def open_hdf5(stream: IO[bytes]) -> Iterator[Hdf5]:
    """Damage that shows only while the block reads the file is reported in the same way."""
    import h5py

    try:
        with h5py.File(stream, "r") as file:
            yield Hdf5(file)
    except InputError:
        raise
    except Exception as error:  # a damaged file can raise almost anything in h5py
        raise InputError(
            f"Its HDF5 data is damaged or truncated ({error}). Copy or save it again."
        ) from error


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
