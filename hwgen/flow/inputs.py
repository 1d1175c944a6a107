"""The files that ``predict`` is given: which reader opens each, and which must not be replaced."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from hwgen.catalog import INFO_FILE, WEIGHTS_FILE
from hwgen.datasets import Windows, audio
from hwgen.datasets.icbhi import WINDOW_RANGE_S, Icbhi, cycles_beside
from hwgen.datasets.wfdb_files import BEAT_SUFFIXES, as_record
from hwgen.errors import InputError
from hwgen.flow.design import Design
from hwgen.flow.folder import is_design, read_manifest
from hwgen.flow.options import check_number
from hwgen.tables import read_samples
from hwgen.tools.progress import Progress, silent

_RECORD_SUFFIXES = (".hea", ".dat", ".apn", *BEAT_SUFFIXES)
_SIGNAL_FILES = {
    ".edf": "an EDF file",
    ".mat": "a MATLAB file",
    **dict.fromkeys(audio.SUFFIXES, "a sound file"),
}
_LOSSY_SOUNDS = (".mp3", ".m4a", ".aac", ".ogg", ".opus", ".wma")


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
    for path in paths:
        progress(f"Reading {path.name}")
        windows = cut(path) if cut else read_windows(design, path, ignore_columns)
        record = as_record(path)
        inputs.append((record.name if record else path.stem, windows))
    return inputs


def read_windows(design: Design, path: Path, ignore_columns: Sequence[str]) -> Windows:
    if not path.exists() and not (path.suffix not in _RECORD_SUFFIXES and as_record(path)):
        raise InputError(f"There is no file or WFDB record {path}.")
    dataset = design.info.open_dataset() if design.info else None
    if dataset and (windows := dataset.read_recording(path, ignore_columns)):
        return windows
    if path.suffix in (".hea", ".apn", *BEAT_SUFFIXES) or not path.exists():
        raise InputError(
            f"{path} is a WFDB record, and this model doesn't read those. Give it a table or an "
            f"array of inputs of shape {design.network.input.shape}."
        )
    if path.suffix.lower() in _LOSSY_SOUNDS:
        raise InputError(f"{path} is compressed with loss. hwgen reads sound as WAV or FLAC.")
    if kind := _SIGNAL_FILES.get(path.suffix.lower()):
        raise InputError(
            f"{path} is {kind}, and this model doesn't read those. `hwgen models` lists the "
            "models, and their cards say what each reads."
        )
    samples = read_samples(
        path,
        design.network.input.shape,
        ignore_columns=ignore_columns,
        features=design.info.features if design.info else (),
    )
    return Windows(
        x=samples.values[:, None], notes=tuple(f"{path.name}: {n}" for n in samples.notes)
    )


def hears_lungs(design: Design) -> bool:
    return design.info is not None and isinstance(design.info.open_dataset(), Icbhi)


def _sound_cutter(
    design: Design, paths: Sequence[Path], cycles: Path | None, window_s: float | None
) -> Callable[[Path], Windows] | None:
    if cycles is None and window_s is None:
        return None
    if not hears_lungs(design) or any(p.suffix.lower() not in audio.SUFFIXES for p in paths):
        raise InputError("--cycles and --window go with WAV or FLAC files, for lung-sounds.")
    if cycles is not None and window_s is not None:
        raise InputError("--cycles can't go with --window. Choose one.")
    if cycles is not None and len(paths) > 1:
        raise InputError(
            "--cycles holds the times of one recording. For several, put each one's times beside "
            "it, as NAME.txt."
        )
    if window_s is not None:
        check_number("--window", window_s, *WINDOW_RANGE_S)
    return partial(Icbhi().read_sound, cycles=cycles, window_s=window_s)


def check_output(output: Path, inputs: Sequence[Path], design: Path | None = None) -> None:
    """Refuses to write over an input, a file of an input's record, or a file of the design."""
    if output.is_dir():
        raise InputError(f"{output} is a folder. Name a file to write.")
    parent = next(folder for folder in output.resolve().parents if folder.exists())
    if not output.exists():
        if not parent.is_dir() or not os.access(parent, os.W_OK):
            raise InputError(f"Can't create {output}: {parent} is no writable folder.")
        return
    protected = list(inputs)
    sounds = (path for path in inputs if path.suffix.lower() in audio.SUFFIXES)
    protected += filter(None, map(cycles_beside, sounds))
    for record in filter(None, map(as_record, inputs)):
        # A header may name any signal file, so none beside it is safe to replace.
        protected += [p for suffix in _RECORD_SUFFIXES for p in record.parent.glob(f"*{suffix}")]
    if design is not None:
        own = read_manifest(design).get("files", ()) if is_design(design) else ()
        protected += [design / name for name in (*own, INFO_FILE, WEIGHTS_FILE)]
    if any(path.exists() and output.samefile(path) for path in protected):
        raise InputError(f"{output} is one of the inputs, and would be lost. Name another file.")
