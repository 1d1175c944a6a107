"""The Bellypatch table: two features of an RFID tag's signal on a breathing infant mannequin."""

from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

import numpy as np

from hwgen.arrays import Floats
from hwgen.datasets.base import Dataset, Examples, Part, Windows, draw_test_rows, judged_rows
from hwgen.datasets.bellypatch.reader_logs import FEATURES, log_table
from hwgen.errors import InputError
from hwgen.tools.cache import digest
from hwgen.tools.progress import Progress, silent
from hwgen.wording import listed

_FEATURES, _LABELS = "FreshDVT2.xlsx", "DVTTarget1.xlsx"
_BREATHING, _NOT_BREATHING = 1, 0
_TEST_SHARE = 0.25


class Bellypatch(Dataset):
    name = folder_name = "bellypatch"
    how_to_get = (
        f"{_FEATURES} and {_LABELS} are in the GitHub repository drexelwireless/bellyband-datasets."
        " To train on your own reader logs, give --data their folder, with an intervals.csv in it."
    )
    version = 1
    classes = ("breathing", "not breathing")
    features = FEATURES
    splits: ClassVar = {
        "random": "holds out a random quarter of the rows",
        "distinct": "holds out a random quarter, and keeps equal rows on one side",
        "last-quarter": "holds out the end of the table",
    }

    def files(self, folder: Path, part: Part) -> list[Path]:
        paths = [folder / _FEATURES, folder / _LABELS]
        return paths if all(path.is_file() for path in paths) else []

    def load(
        self, folder: Path, part: Part, split: str, seed: int, progress: Progress = silent
    ) -> Examples:
        progress(f"Reading {_FEATURES}")
        x, first_row = _read_sheet(folder / _FEATURES, columns=2)
        labels = _read_sheet(folder / _LABELS, columns=1)[0][:, 0]
        if len(x) != len(labels):
            raise InputError(
                f"{folder / _FEATURES} has {len(x):,} rows, and {_LABELS} has {len(labels):,}. "
                "They must match row for row."
            )
        complete, labelled = judged_rows(x), np.isin(labels, (_BREATHING, _NOT_BREATHING))
        notes = (
            *_left_out(~complete, first_row, "a feature is missing"),
            *_left_out(~labelled, first_row, "the label is neither 0 nor 1", labels),
        )
        x, y = x[complete & labelled], (labels[complete & labelled] != _BREATHING).astype(np.int64)
        if len(y) < 4:
            raise InputError(f"{folder / _FEATURES} has too few usable rows to split: {len(y)}.")
        rows, twins = np.arange(len(y)), np.unique(x, axis=0, return_inverse=True)[1].ravel()
        groups = twins if split == "distinct" else rows
        if split == "last-quarter":
            tested = rows >= len(rows) * (1 - _TEST_SHARE)
        else:
            tested = draw_test_rows(groups, _TEST_SHARE, seed)
        counts = {
            "rows": len(y),
            "left_out": len(labels) - len(y),
            "test_rows_also_in_training": int(np.isin(twins[tested], twins[~tested]).sum()),
        }
        examples = Examples(
            x=x, y=y, groups=groups, source_digest=digest(y, groups), counts=counts, notes=notes
        )
        return examples.take(tested == (part == "test"))

    def read_recording(self, path: Path, ignore_columns: Sequence[str] = ()) -> Windows | None:
        if log_table(path):
            raise InputError(
                f"{path} is a raw reader log, and this model learnt from the published table. That "
                "table's features can't be reproduced from logs, so its answers would be wrong. "
                "Train on your own logs: put a labelled intervals.csv beside them, and run "
                "`hwgen train infant-cnn --data FOLDER --out MODEL`."
            )
        return None


def _read_sheet(path: Path, columns: int) -> tuple[Floats, int]:
    """The numbers, with NaN for any other cell, and the sheet row that they start in."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        rows = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
    except (CalamineError, OSError) as error:
        raise InputError(f"Can't read {path} as a workbook ({error}). Copy it again.") from error
    if not rows or len(rows[0]) != columns:
        raise InputError(f"{path} must have {columns} column(s), as the published table does.")
    titles = int(isinstance(rows[0][0], str))
    cells = [c if isinstance(c, float | int) else np.nan for row in rows[titles:] for c in row]
    return np.array(cells, dtype=float).reshape(-1, columns), titles + 1


def _left_out(
    bad: np.ndarray, first_row: int, reason: str, values: Floats | None = None
) -> tuple[str, ...]:
    named = [
        f"{row + first_row}" + ("" if values is None else f" (label {values[row]:g})")
        for row in np.flatnonzero(bad)
    ]
    return (f"Left out sheet row {listed(named, 5)}: {reason}.",) if named else ()
