"""Frozen dataclasses in a versioned ``.npz`` file, without pickle.

The entry ``header`` holds UTF-8 JSON: ``{"kind": ..., "format": ..., "root": ...}``. In it,
``{"type": tag, "fields": {...}}`` is a dataclass and ``{"array": key}`` another entry.
"""

import dataclasses
import json
import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hwgen.errors import InputError

_MAX_UNPACKED_BYTES = 2 << 30


@dataclasses.dataclass(frozen=True)
class Stored:
    """A dataclass as a file has it. Its fields hold arrays, tuples, plain values and the like."""

    tag: str
    fields: dict[str, Any]


Migration = Callable[[Stored], Stored]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Schema:
    """One kind of file. A class may be renamed or moved, and its tag in ``types`` stays.

    ``migrations[v]`` turns each object of format ``v`` into that of format ``v + 1``, inner ones
    first. A format whose successor only adds types and optional fields needs none.
    """

    kind: str
    version: int
    types: Mapping[str, type]
    migrations: Mapping[int, Migration] = dataclasses.field(default_factory=dict)


def save_archive(path: Path, root: object, schema: Schema) -> None:
    """Equal data gives equal bytes."""
    tags = {cls: tag for tag, cls in schema.types.items()}
    arrays: dict[str, np.ndarray] = {}

    def encode(value: Any) -> Any:
        if dataclasses.is_dataclass(value):
            fields = {f.name: encode(getattr(value, f.name)) for f in dataclasses.fields(value)}
            return {"type": tags[type(value)], "fields": fields}
        if isinstance(value, np.ndarray):
            key = f"array{len(arrays)}"
            arrays[key] = np.ascontiguousarray(value)
            return {"array": key}
        if isinstance(value, tuple | list):
            return [encode(item) for item in value]
        return value.item() if isinstance(value, np.generic) else value

    header = json.dumps({"kind": schema.kind, "format": schema.version, "root": encode(root)})
    arrays["header"] = np.frombuffer(header.encode(), dtype=np.uint8)
    with zipfile.ZipFile(path, "w") as archive:
        for key, array in arrays.items():
            entry = zipfile.ZipInfo(f"{key}.npy")  # dated 1980, not today
            entry.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(entry, "w") as stream:
                np.lib.format.write_array(stream, array, allow_pickle=False)


def load_archive(path: Path, schema: Schema) -> Any:
    """Builds objects of the schema's types only."""
    kind, version = schema.kind, schema.version

    def decode(value: Any) -> Any:
        if isinstance(value, list):
            return tuple(decode(item) for item in value)
        if not isinstance(value, dict):
            return value
        if "array" in value:
            return read(value["array"])
        return Stored(value["type"], {k: decode(v) for k, v in value["fields"].items()})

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
            if header["format"] < 1:
                raise ValueError(f"it claims format {header['format']}")
            if header["format"] > version:
                raise InputError(
                    f"{path} has format {header['format']}, and this hwgen reads up to "
                    f"{version}. Upgrade hwgen."
                )
            root = decode(header["root"])
        for step in range(header["format"], version):
            root = _rebuilt(root, schema.migrations.get(step, lambda stored: stored))
        return _rebuilt(root, lambda stored: schema.types[stored.tag](**stored.fields))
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


def _rebuilt(value: Any, make: Callable[[Stored], Any]) -> Any:
    if isinstance(value, tuple):
        return tuple(_rebuilt(item, make) for item in value)
    if not isinstance(value, Stored):
        return value
    return make(Stored(value.tag, {k: _rebuilt(v, make) for k, v in value.fields.items()}))
