"""The containers that Keras writes, told apart by their content and not by their names."""

import contextlib
import io
import json
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from hwgen.errors import InputError
from hwgen.formats.signatures import DAMAGED_ZIP, HDF5, JSON, KERAS, PICKLE, Format, recognise
from hwgen.frontend import limits
from hwgen.frontend.keras.architecture import Architecture, parse_architecture
from hwgen.frontend.keras.hdf5 import Hdf5, open_hdf5

_SAVE = "Save the model in Keras with model.save('model.keras')."
_PICKLE = f"It is a pickle, which can run code when loaded, so hwgen refuses it. {_SAVE}"
_NAME_THE_MODEL = "Name the model here. Sample inputs go in --calibration."
_CONFIG, _METADATA, _WEIGHTS = "config.json", "metadata.json", "model.weights.h5"
_BEFORE_JSON = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"
# Only these two unpack in bounded steps, whatever size the entry declares.
_BOUNDED = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
# Formats without a signature, by their suffix.
_UNMARKED = {
    **dict.fromkeys((".pkl", ".pickle", ".joblib"), PICKLE.name),
    **dict.fromkeys((".ckpt", ".index", ".data", ".meta"), "part of a training checkpoint"),
    **dict.fromkeys((".yaml", ".yml"), "a YAML file"),
    **dict.fromkeys((".pb", ".pbtxt"), "a TensorFlow graph"),
    **dict.fromkeys((".caffemodel", ".prototxt"), "part of a Caffe model"),
    ".msgpack": "a Flax checkpoint",
    ".py": "Python code, which hwgen never runs",
}


def read_architecture(path: Path) -> Architecture:
    kind = _container(path)
    if kind == "json":
        limits.check_limit(path.stat().st_size, limits.ARCHITECTURE_BYTES, "bytes of JSON")
        return parse_architecture(path.read_bytes())
    if kind == "keras":
        config = _member(path, _CONFIG, limits.ARCHITECTURE_BYTES)
        return parse_architecture(config, version=_version(path))
    with open_weights(path) as file:
        text = file.text("model_config")
        version, backend = file.text("keras_version"), file.text("backend")
        training = file.text("training_config")
    if text is None:
        raise InputError(
            "It holds no architecture, so at most weights. Give the architecture's JSON file "
            f"as the model, and this file as --weights-file. Or: {_SAVE}"
        )
    return parse_architecture(text, version=version, backend=backend, training=training)


def find_weights(path: Path) -> Path:
    """The file that holds the weights of the model in ``path``."""
    if _container(path) != "json":
        return path
    beside = [path.with_name(path.stem + end) for end in ("_weights.h5", ".weights.h5")]
    for candidate in beside:
        if candidate.exists():
            return candidate
    raise InputError(
        f"It holds no weights, and there is no {beside[0].name} beside it. "
        "Name the weights with --weights-file."
    )


@contextlib.contextmanager
def open_weights(path: Path) -> Iterator[Hdf5]:
    kind = _container(path)
    if kind == "json":
        raise InputError(
            "It is JSON, not weights. Write them to one file, without shards, with "
            "model.save_weights('model.weights.h5')."
        )
    packed = _member(path, _WEIGHTS, limits.UNPACKED_BYTES) if kind == "keras" else None
    with path.open("rb") if packed is None else io.BytesIO(packed) as stream:
        with open_hdf5(stream) as file:
            yield file


def _container(path: Path) -> str:
    if path.is_dir():
        if (path / _CONFIG).is_file():  # model.save(..., zipped=False)
            return "keras"
        what = "TensorFlow SavedModel" if (path / "saved_model.pb").exists() else "folder"
        raise InputError(f"It is a {what}, not a Keras file. {_SAVE}")
    limits.check_limit(path.stat().st_size, limits.FILE_BYTES, "bytes")
    if not path.is_file():
        raise InputError("It is a pipe or a device. Copy the model to a file first.")
    with path.open("rb") as stream:
        found, head = recognise(stream), stream.read(512)
    if found is HDF5:
        return "hdf5"
    if found in (KERAS, DAMAGED_ZIP):
        return "keras"
    if found in (JSON, None) and head.lstrip(_BEFORE_JSON)[:1] in (b"{", b"[", b'"'):
        return "json"
    if not head:
        raise InputError(f"It is empty. {_SAVE}")
    if found is None and (name := _UNMARKED.get(path.suffix.lower().partition("-")[0])):
        found = Format(name, "model")
    if found is None:
        raise InputError(f"It is no Keras file: not .keras, HDF5 or JSON. {_SAVE}")
    is_data = found.family not in ("model", "archive", "other")
    advice = found.advice or (_NAME_THE_MODEL if is_data else f"hwgen reads no other. {_SAVE}")
    raise InputError(f"It is {found.name}, and no Keras file. {advice}")


def _version(path: Path) -> str | None:
    try:
        return str(json.loads(_member(path, _METADATA, limits.ARCHITECTURE_BYTES))["keras_version"])
    except (LookupError, RecursionError, TypeError, ValueError):
        return None  # the architecture's dialect tells the version too


def _member(path: Path, name: str, limit: int) -> bytes:
    """One part of a ``.keras`` archive or folder."""
    missing = InputError(f"It holds no {name}, so it is no complete .keras model. {_SAVE}")
    if path.is_dir():
        if not (path / name).is_file():
            raise missing
        limits.check_limit((path / name).stat().st_size, limit, f"bytes in {name}")
        return (path / name).read_bytes()
    try:
        with zipfile.ZipFile(path) as archive:
            sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
            limits.check_limit(sum(sizes.values()), limits.UNPACKED_BYTES, "bytes when unpacked")
            if name not in sizes:
                pickled = any(entry.endswith((".pkl", ".weights.npz")) for entry in sizes)
                raise InputError(_PICKLE) if pickled else missing
            limits.check_limit(sizes[name], limit, f"bytes in {name}")
            if archive.getinfo(name).compress_type not in _BOUNDED:
                raise InputError(f"It is compressed in a way that Keras doesn't use. {_SAVE}")
            with archive.open(name) as stream:
                return stream.read(sizes[name])
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(
            f"The archive is damaged or truncated ({error}). Copy or save it again."
        ) from error
