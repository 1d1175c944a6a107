"""The design folder: its names, its manifest, and replacing it without losing anything."""

import contextlib
import json
import os
import re
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import Any, TypedDict, TypeVar

from hwgen.errors import InputError
from hwgen.network import TOP, Format, Hardware, Stream
from hwgen.tools.cache import cached_folder
from hwgen.tools.folders import replacing_folder

# Earlier formats lack some keys of "hardware" and "engine_options". Their defaults describe them.
FORMAT_VERSION = 3
MANIFEST = "design.json"
NETWORK = "network.npz"
GRAPH = "graph.npz"
REPORT = "report.json"
PAGE = "report.html"
RTL = "rtl"
VERILOG = f"{TOP}.v"
INPUTS = "vectors/inputs.npy"
EXPECTED = "vectors/expected.npy"
WAVEFORMS = "waveforms"
WEIGHTS = "weights.bin"
BITSTREAM = "bitstream"
# What a failed `hwgen verify` adds. It shows Verilog that a rebuild replaces.
_OWN_WAVEFORM = re.compile(rf"{WAVEFORMS}/vector-\d+\.vcd")
_KEPT = ".kept"

Json = TypeVar("Json")


class Manifest(TypedDict, total=False):
    """``design.json``. Its last three hold the fields of dataclasses."""

    kind: str
    format: int
    files: list[str]
    hardware: dict[str, Any]
    engine_options: dict[str, Any]
    chip: dict[str, Any]


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Can't read {path}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged ({error}). Build the design again.") from error


def write_json(path: Path, content: object) -> None:
    path.write_text(json.dumps(content, indent=1, allow_nan=False) + "\n", encoding="utf-8")


def cached_json(stage: str, key: str, compute: Callable[[], Json]) -> Json:
    """What ``compute`` gave for this key, now or earlier."""
    folder = cached_folder(stage, key, lambda fresh: write_json(fresh / "result.json", compute()))
    return read_json(folder / "result.json")


def is_design(path: Path) -> bool:
    try:
        manifest = read_json(path / MANIFEST)
    except InputError:
        return False
    return isinstance(manifest, dict) and manifest.get("kind") == "hwgen design"


def read_manifest(path: Path) -> Manifest:
    if not path.exists():
        raise InputError(f"There is no design at {path}. `hwgen build` makes one.")
    if not is_design(path):
        raise InputError(
            f"{path} is no design folder: it has no readable {MANIFEST}. `hwgen build` makes one."
        )
    manifest: Manifest = read_json(path / MANIFEST)
    if manifest.get("format") not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path} has format {manifest.get('format')}, and this hwgen reads up to "
            f"{FORMAT_VERSION}. Upgrade hwgen."
        )
    return manifest


def hardware_from_json(fields: dict[str, Any]) -> Hardware:
    streams = {
        side: Stream(**{**fields[side], "format": Format(**fields[side]["format"])})
        for side in ("input", "output")
    }
    return Hardware(**{**fields, **streams})


def check_destination(path: Path) -> None:
    """Refuses what a build must not, or could not, replace."""
    if Path.cwd().is_relative_to(path.resolve()):
        raise InputError(
            f"A build replaces {path} as a whole, and that is or holds the current folder. "
            "Choose another --out, or run hwgen from outside it."
        )
    if path.exists() and not (path.is_dir() and (is_design(path) or not any(path.iterdir()))):
        raise InputError(f"{path} exists and is no hwgen design. Choose another --out.")
    check_creatable(path)


def check_creatable(path: Path) -> None:
    parent = next(folder for folder in path.resolve().parents if folder.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(f"Can't create {path}: {parent} is no writable folder.")


@contextlib.contextmanager
def writing_design(destination: Path, manifest: Manifest) -> Iterator[Path]:
    """A folder to fill. It replaces ``destination``, and keeps files that the user put there."""
    check_destination(destination)
    with replacing_folder(destination) as folder:
        yield folder
        files = [MANIFEST, *_files(folder)]
        header = {"kind": "hwgen design", "format": FORMAT_VERSION}
        write_json(folder / MANIFEST, {**header, **manifest, "files": sorted(files)})
        for name in users_files(destination):
            _keep(destination / name, _free_place(folder, name))


def users_files(design: Path) -> list[str]:
    """The files, links and empty folders in a design that hwgen didn't make."""
    if not is_design(design):
        return []
    own = set(read_json(design / MANIFEST).get("files", ()))
    own |= {WAVEFORMS, *(str(parent) for name in own for parent in PurePosixPath(name).parents)}
    return [
        name
        for name in _files(design)
        # hwgen makes no links, so one under a name of its own is the user's too.
        if (design / name).is_symlink() or not (name in own or _OWN_WAVEFORM.fullmatch(name))
    ]


def _files(folder: Path) -> list[str]:
    """Unlike ``rglob``, it fails on a folder that it can't read, whose files would be lost."""
    names = []
    for path in sorted(folder.iterdir()):
        inner = _files(path) if _is_folder(path) else []
        names += [f"{path.name}/{name}" for name in inner] or [path.name]
    return names


def _free_place(folder: Path, name: str) -> Path:
    """Where the new design has taken a name, the user's gets a suffix."""
    *parents, last = PurePosixPath(name).parts
    place = folder
    for part in parents:
        while os.path.lexists(place / part) and not _is_folder(place / part):
            part += _KEPT
        place /= part
    while os.path.lexists(place / last):
        last += _KEPT
    return place / last


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()


def _keep(earlier: Path, place: Path) -> None:
    place.parent.mkdir(parents=True, exist_ok=True)
    if _is_folder(earlier):
        place.mkdir()
    elif earlier.is_symlink():
        place.symlink_to(earlier.readlink())
    else:
        try:
            # A hard link takes no room, and keeps what a running program still writes.
            place.hardlink_to(earlier)
        except OSError:
            shutil.copy2(earlier, place)
