"""Frozen dataclasses in a versioned ``.npz`` file, without pickle.

The entry ``header`` holds UTF-8 JSON: ``{"kind": ..., "format": ..., "root": ...}``. In it,
``{"type": name, "fields": {...}}`` is a dataclass and ``{"array": key}`` another entry.
"""

import dataclasses
import json
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from hwgen.errors import InputError

_MAX_UNPACKED_BYTES = 2 << 30


def save_archive(path: Path, root: object, *, kind: str, version: int) -> None:
    """Equal data gives equal bytes."""
    arrays: dict[str, np.ndarray] = {}

    def encode(value: Any) -> Any:
        if dataclasses.is_dataclass(value):
            fields = {f.name: encode(getattr(value, f.name)) for f in dataclasses.fields(value)}
            return {"type": type(value).__name__, "fields": fields}
        if isinstance(value, np.ndarray):
            key = f"array{len(arrays)}"
            arrays[key] = np.ascontiguousarray(value)
            return {"array": key}
        if isinstance(value, tuple | list):
            return [encode(item) for item in value]
        return value.item() if isinstance(value, np.generic) else value

    header = json.dumps({"kind": kind, "format": version, "root": encode(root)})
    arrays["header"] = np.frombuffer(header.encode(), dtype=np.uint8)
    with zipfile.ZipFile(path, "w") as archive:
        for key, array in arrays.items():
            entry = zipfile.ZipInfo(f"{key}.npy")  # dated 1980, not today
            entry.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(entry, "w") as stream:
                np.lib.format.write_array(stream, array, allow_pickle=False)


def load_archive(path: Path, types: Iterable[type], *, kind: str, version: int) -> Any:
    """Builds objects of the given types only."""
    by_name = {cls.__name__: cls for cls in types}

    def decode(value: Any) -> Any:
        if isinstance(value, list):
            return tuple(decode(item) for item in value)
        if not isinstance(value, dict):
            return value
        if "array" in value:
            return read(value["array"])
        return by_name[value["type"]](**{k: decode(v) for k, v in value["fields"].items()})

    def read(key: str) -> np.ndarray:
        with archive.open(f"{key}.npy") as stream:
            return np.lib.format.read_array(stream, allow_pickle=False)

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise ValueError("it unpacks to over 2 GiB")
            header = json.loads(read("header").tobytes())
            if header["kind"] != kind:
                raise ValueError(f"it holds a {header['kind']}")
            if header["format"] > version:
                raise InputError(
                    f"{path} has format {header['format']}, and this hwgen reads up to "
                    f"{version}. Upgrade hwgen."
                )
            return decode(header["root"])
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Can't read {path}: {error.strerror or error}.") from error
    except (
        zipfile.BadZipFile,
        zlib.error,
        AttributeError,
        EOFError,
        LookupError,
        MemoryError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(
            f"{path} is damaged, or is no hwgen {kind} ({error}). Build the design again."
        ) from error
