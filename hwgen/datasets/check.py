"""Checking a local copy, which may be only the part that its owner needs."""

from dataclasses import dataclass, field
from pathlib import Path

from hwgen.datasets import DATASETS
from hwgen.datasets.base import Dataset, MissingData, Part, find_folder
from hwgen.datasets.physionet import SUMS, has_checksum, parse_sums
from hwgen.errors import InputError
from hwgen.formats.wfdb.files import WfdbRecord, beat_file
from hwgen.formats.wfdb.headers import read_header
from hwgen.tools.progress import Progress, silent

_PARTS: tuple[Part, ...] = ("train", "test")


@dataclass
class Findings:
    """What one reader makes of a copy. ``found`` counts the examples of each part."""

    found: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    error: str | None = None


@dataclass(frozen=True, kw_only=True)
class CopyCheck:
    name: str
    folder: str
    ok: bool  # nothing that is present is damaged
    complete: bool | None  # nothing is missing, if a list of checksums can tell
    listed: int
    intact: int
    damaged: list[str]
    missing: list[str]
    readers: dict[str, Findings]


def check(name: str, data: Path | None, progress: Progress = silent) -> CopyCheck:
    readers = {key: dataset for key, dataset in DATASETS.items() if dataset.folder_name == name}
    if not readers:
        known = dict.fromkeys(dataset.folder_name for dataset in DATASETS.values())
        raise InputError(f"No data set is called {name!r}. Choose {', '.join(known)}.")
    first = next(iter(readers.values()))

    def holds(folder: Path) -> bool:
        if any(dataset.files(folder, part) for dataset in readers.values() for part in _PARTS):
            return True
        if not (marker := first.download and first.download.first_record):
            return False
        # A list of checksums doesn't say which set it is of, but its folder or its records do.
        return name in folder.resolve().parts[-2:] or any(folder.glob(f"{marker}*"))

    folder = find_folder(name, data, holds, first.how_to_get)
    listed = (folder / SUMS).is_file()
    sums = parse_sums((folder / SUMS).read_bytes(), str(folder / SUMS)) if listed else {}
    present = [file for file in sums if (folder / file).is_file()]
    progress(f"Checking {folder}")
    damaged = [file for file in present if not has_checksum(folder / file, sums[file])]
    found = {key: _read(dataset, folder, progress) for key, dataset in readers.items()}
    if not listed and any(folder.glob("[!.]*.hea")) and not first.reads_all_records:
        found["records"] = _read_records(folder)
    usable = bool(present) or any(entry.found for entry in found.values())
    return CopyCheck(
        name=name,
        folder=str(folder),
        ok=usable and not damaged and not any(entry.error for entry in found.values()),
        complete=len(present) == len(sums) if listed else None,
        listed=len(sums),
        intact=len(present) - len(damaged),
        damaged=damaged,
        missing=sorted(set(sums) - set(present)),
        readers=found,
    )


def _read(dataset: Dataset, folder: Path, progress: Progress) -> Findings:
    entry = Findings()
    try:
        for part in _PARTS:
            if dataset.files(folder, part):
                progress(f"Reading the {part} part")
                examples = dataset.load(folder, part, next(iter(dataset.splits)), 0)
                entry.found[part] = len(examples.y)
                entry.notes += [note for note in examples.notes if note not in entry.notes]
    except MissingData as error:  # a partial copy may serve one reader, and not another
        entry.notes.append(str(error))
    except InputError as error:
        entry.error = str(error)
    return entry


def _read_records(folder: Path) -> Findings:
    """Without checksums, the headers and the beat annotations can still be read."""
    records = [header.with_suffix("") for header in sorted(folder.glob("[!.]*.hea"))]
    annotated = list(filter(beat_file, records))
    entry = Findings({"annotated": len(annotated)})
    try:
        for record in records:
            read_header(record)
        for record in annotated:
            WfdbRecord(record, record).beats()
    except InputError as error:
        entry.error = str(error)
    return entry
