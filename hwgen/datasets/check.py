"""Checking a local copy, which may be only the part that its owner needs."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from hwgen.datasets import DATASETS
from hwgen.datasets.base import Dataset, MissingData, Part, find_folder
from hwgen.datasets.physionet import SOURCES, SUMS, file_checksum, parse_sums
from hwgen.errors import InputError
from hwgen.formats.wfdb.files import beat_file, read_beats
from hwgen.formats.wfdb.headers import read_header
from hwgen.tools.progress import Progress, silent

_PARTS: tuple[Part, ...] = ("train", "test")


def check(name: str, data: Path | None, progress: Progress = silent) -> dict[str, Any]:
    """``ok`` means that nothing present is damaged, and ``complete`` that nothing is missing.

    ``readers`` says what each reader of this set finds in it.
    """
    readers = {key: dataset for key, dataset in DATASETS.items() if dataset.folder_name == name}
    if name not in SOURCES and not readers:
        known = dict.fromkeys([*SOURCES, *(dataset.folder_name for dataset in DATASETS.values())])
        raise InputError(f"No data set is called {name!r}. Choose {', '.join(known)}.")
    advice = f"`hwgen data fetch {name}` downloads it."
    if name not in SOURCES:
        advice = next(iter(readers.values())).how_to_get
    folder = find_folder(name, data, _holds(name, list(readers.values())), advice)

    listed = (folder / SUMS).is_file()
    sums = parse_sums((folder / SUMS).read_bytes(), str(folder / SUMS)) if listed else {}
    present = [file for file in sums if (folder / file).is_file()]
    progress(f"Checking {folder}")
    damaged = [file for file in present if file_checksum(folder / file) != sums[file]]
    found = {key: _read(dataset, folder, progress) for key, dataset in readers.items()}
    if not listed and any(folder.glob("[!.]*.hea")) and name != "apnea-ecg":
        found["records"] = _read_records(folder)
    usable = bool(present) or any(entry["found"] for entry in found.values())
    return {
        "name": name,
        "folder": str(folder),
        "ok": usable and not damaged and not any(entry["error"] for entry in found.values()),
        "complete": len(present) == len(sums) if listed else None,
        "listed": len(sums),
        "intact": len(present) - len(damaged),
        "damaged": damaged,
        "missing": sorted(set(sums) - set(present)),
        "readers": found,
    }


def _holds(name: str, readers: list[Dataset]) -> Callable[[Path], bool]:
    def holds(folder: Path) -> bool:
        if any(dataset.files(folder, part) for dataset in readers for part in _PARTS):
            return True
        if name not in SOURCES:
            return False
        # A list of checksums doesn't say which set it is of, but its folder or its records do.
        marker = {"apnea-ecg": "a01", "mitdb": "100", "chbmit": "chb01"}[name]
        return name in folder.resolve().parts[-2:] or any(folder.glob(f"{marker}*"))

    return holds


def _read(dataset: Dataset, folder: Path, progress: Progress) -> dict[str, Any]:
    entry: dict[str, Any] = {"found": {}, "notes": [], "error": None}
    try:
        for part in _PARTS:
            if dataset.files(folder, part):
                progress(f"Reading the {part} part")
                examples = dataset.load(folder, part, next(iter(dataset.splits)), 0)
                entry["found"][part] = len(examples.y)
                entry["notes"] += [note for note in examples.notes if note not in entry["notes"]]
    except MissingData as error:  # a partial copy may serve one reader, and not another
        entry["notes"].append(str(error))
    except InputError as error:
        entry["error"] = str(error)
    return entry


def _read_records(folder: Path) -> dict[str, Any]:
    """Without checksums, the headers and the beat annotations can still be read."""
    records = [header.with_suffix("") for header in sorted(folder.glob("[!.]*.hea"))]
    annotated = list(filter(beat_file, records))
    entry: dict[str, Any] = {"found": {"annotated": len(annotated)}, "notes": [], "error": None}
    try:
        for record in records:
            read_header(record)
        for record in annotated:
            read_beats(record)
    except InputError as error:
        entry["error"] = str(error)
    return entry
