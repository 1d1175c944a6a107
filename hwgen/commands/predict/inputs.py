"""The files that ``predict`` is given: which reader opens each, and which must not be replaced."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hwgen.catalog import INFO_FILE, WEIGHTS_FILE
from hwgen.datasets import Windows
from hwgen.datasets.on_disk import OnDisk
from hwgen.errors import InputError
from hwgen.flow.design import Design
from hwgen.flow.folder import check_creatable, is_design, read_manifest
from hwgen.formats.audio import LOSSY
from hwgen.formats.registry import RECORDING_FORMATS, open_recording
from hwgen.formats.signatures import NPY, NPZ, XLSX, Format, recognise_file, refusal
from hwgen.formats.tables.cells import as_integer
from hwgen.formats.tables.files import Wanted, open_samples
from hwgen.formats.tables.stored_rows import StoredRows
from hwgen.options import check_number
from hwgen.tools.progress import Progress, silent


def open_inputs(
    design: Design,
    paths: Sequence[Path],
    ignore_columns: Sequence[str] = (),
    progress: Progress = silent,
    *,
    cycles: Path | None = None,
    window_s: float | None = None,
) -> list[tuple[str, Windows]]:
    """Each input's name and windows.

    Lung sounds are cut at the times in the table ``cycles``, or every ``window_s`` seconds.
    """
    cut = _sound_cutter(design, paths, cycles, window_s)
    inputs = []
    for path, keys in zip(paths, _share_columns(paths, ignore_columns), strict=True):
        progress(f"Reading {path.name}")
        windows = cut(path) if cut else read_windows(design, path, keys)
        if unused := [key for key in ignore_columns if key not in keys]:
            note = f"{path.name}: --ignore-column {', '.join(unused)} is for the other inputs."
            windows = replace(windows, notes=(*windows.notes, note))
        recording = open_recording(path)
        inputs.append((recording.base.name if recording else path.stem, windows))
    return inputs


def read_windows(design: Design, path: Path, ignore_columns: Sequence[str]) -> Windows:
    if not path.exists() and not ((bare := open_recording(path)) and bare.base == path):
        raise InputError(f"There is no file or WFDB record {path}.")
    _share_columns([path], ignore_columns)
    dataset = design.info.open_dataset() if design.info else None
    if dataset and (windows := dataset.read_recording(path, ignore_columns)):
        return windows
    shape = design.network.input.shape
    if (found := _format_of(path)) and found.family in ("recording", "sound", "lossy sound"):
        if reads_sound(design) and found.family != "recording":
            advice = LOSSY if found.family == "lossy sound" else "Export it as WAV or FLAC."
            raise InputError(refusal(path, found, advice))
        raise InputError(
            f"{path} is {found.name}, and this model doesn't read those. Every model takes a "
            f"table or an array of its inputs, here of shape {shape}. `hwgen models` lists the "
            "models, and their cards say which recordings each reads."
        )
    features = design.info.features if design.info else ()
    samples = open_samples(path, Wanted(shape, ignore_columns, features))
    rows, notes = samples.values, tuple(f"{path.name}: {note}" for note in samples.notes)
    if isinstance(rows, StoredRows):
        return Windows(x=OnDisk(np.arange(len(rows)), (1, *shape), rows.__getitem__), notes=notes)
    return Windows(x=rows[:, None], notes=notes)


def _format_of(path: Path) -> Format | None:
    return recognise_file(path) or (own.format if (own := open_recording(path)) else None)


def _share_columns(paths: Sequence[Path], keys: Sequence[str]) -> list[list[str]]:
    """The keys of ``--ignore-column`` that can apply to each input. Each must apply to one."""
    formats = [_format_of(path) if keys else None for path in paths]
    numbers = [key for key in keys if as_integer(key.strip()) is not None]
    shares = [
        list(keys) if found in (None, XLSX) else numbers if found in (NPY, NPZ) else []
        for found in formats
    ]
    for key in keys:
        if not any(key in share for share in shares) and (found := next(iter(formats), None)):
            lacks = "whose columns go by number" if found in (NPY, NPZ) else "which has no columns"
            raise InputError(
                f"--ignore-column {key} can't apply: {paths[0]} is {found.name}, {lacks}."
            )
    return shares


def reads_sound(design: Design) -> bool:
    return design.info is not None and bool(design.info.open_dataset().sound_window_s)


def _sound_cutter(
    design: Design, paths: Sequence[Path], cycles: Path | None, window_s: float | None
) -> Callable[[Path], Windows] | None:
    if cycles is None and window_s is None:
        return None
    dataset = design.info.open_dataset() if design.info else None
    if not (dataset and dataset.sound_window_s):
        raise InputError("--cycles and --window go with WAV or FLAC files, for lung-sounds.")
    sounds = {path: sound for path in paths if (sound := open_recording(path, "sound"))}
    for path in paths:
        if path not in sounds:
            found = _format_of(path)
            what = found.name if found else "neither" if path.exists() else "missing"
            raise InputError(
                f"--cycles and --window go with WAV or FLAC files, and {path} is {what}."
            )
    if cycles is not None and window_s is not None:
        raise InputError("--cycles can't go with --window. Choose one.")
    if cycles is not None and len(paths) > 1:
        raise InputError(
            "--cycles holds the times of one recording. For several, put each one's times beside "
            "it, as NAME.txt."
        )
    if window_s is not None:
        check_number("--window", window_s, *dataset.sound_window_s)
    return lambda path: dataset.read_sound(sounds[path], cycles, window_s)


def check_output(output: Path, inputs: Sequence[Path], design: Path | None = None) -> None:
    """Refuses to write over an input, a file of an input's record, or a file of the design."""
    if output.is_dir():
        raise InputError(f"{output} is a folder. Name a file to write.")
    if not output.exists():
        check_creatable(output)
        return
    protected = list(inputs)
    for kind in RECORDING_FORMATS.values():
        protected += [file for p in inputs if kind.recognises(p) for file in kind(p).files()]
    if design is not None:
        own = read_manifest(design).get("files", ()) if is_design(design) else ()
        protected += [design / name for name in (*own, INFO_FILE, WEIGHTS_FILE)]
    if any(path.exists() and output.samefile(path) for path in protected):
        raise InputError(f"{output} is one of the inputs, and would be lost. Name another file.")
