"""Beat times from a table of R-R intervals, as monitors and spreadsheets save them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hwgen.arrays import Floats
from hwgen.errors import InputError
from hwgen.formats.recording import Beats
from hwgen.formats.rr import units
from hwgen.formats.rr.clock import direction, find_clock, place_beats
from hwgen.formats.rr.devices import device_table
from hwgen.formats.signatures import NPY, NPZ, XLSX, recognise_file, refusal
from hwgen.formats.tables import Table
from hwgen.formats.tables.cells import is_number
from hwgen.formats.tables.columns import find_columns
from hwgen.formats.tables.files import parse_table, read_first_rows
from hwgen.formats.tables.row_index import column_numbers, counts_up, is_row_index
from hwgen.formats.tables.text import read_bytes
from hwgen.formats.tables.units import SECONDS, stated_unit
from hwgen.formats.wfdb.headers import LONGEST_RECORDING_S

_MOST_UNNAMED_COLUMNS = 4  # among more, one could look like intervals by chance
_NO_DIFFERENCE = ("", "nan", "na")  # what diff() leaves in the first row


def read_intervals(path: Path, ignore_columns: Sequence[str], ready_width: int) -> Beats | None:
    """None for an array file, or a table wide enough to hold ``ready_width`` ready inputs."""
    if (found := recognise_file(path)) in (NPY, NPZ):
        return None
    if found and found is not XLSX:
        raise InputError(refusal(path, found, "Give R-R intervals as CSV, or as a WFDB record."))
    if path.is_file() and (start := read_first_rows(path)):
        if 2 * len(_numeric(start, _kept(start, ignore_columns))) > ready_width:
            return None
        _check_length(path)
    data = read_bytes(path)
    table = _as_one_column(device_table(data, str(path)) or parse_table(data, str(path)))
    columns = _kept(table, ignore_columns)
    if 2 * len(_numeric(table, columns)) > ready_width:
        return None
    beats, notes, used = _read_beats(table, columns)
    if beats[-1] > LONGEST_RECORDING_S:
        raise InputError(f"{table.source} spans over 31 days. Check its units, or split it.")
    spare = [i for i in range(len(table.names)) if i not in used and any(table.column(i))]
    left_out = [f"Left out {', '.join(map(table.describe, spare))}."] * bool(spare)
    said = tuple(f"{path.name}: {note}" for note in (*table.notes, *left_out, *notes))
    return Beats(beats, float(beats[-1]), said)


def _read_beats(table: Table, columns: list[int]) -> tuple[Floats, list[str], list[int | None]]:
    """The beat times, notes, and the columns that they come from."""
    counters = [index for index in columns if len(columns) > 1 and _is_counter(table, index)]
    columns = [index for index in columns if index not in counters]
    if not (numeric := _numeric(table, columns)):
        raise InputError(f"{table.source} has no column of numbers left to read as R-R intervals.")
    column = numeric[0] if len(numeric) == 1 else _interval_column(table, numeric)
    notes = []
    if len(table.rows) > 1 and table.rows[0][column].casefold() in _NO_DIFFERENCE:
        notes.append(f"Left out row {table.lines[0]}: the first beat has no interval.")
        table = replace(table, rows=table.rows[1:], lines=table.lines[1:])
    values = _values(table, column)
    if len(numeric) == 1 and len(values) > 10 and direction(values) and np.ptp(np.diff(values)):
        beats, said = units.beats_in_seconds(table, column, values)
        return beats, notes + said, [column]
    intervals, unit = units.intervals_in_seconds(table, column, values)
    stated = stated_unit(table.heading(column)) is not None
    if not stated and np.median(intervals) < units.RESTING_MS / 1000:
        notes.append(
            f"The intervals mean {60 / np.median(intervals):.0f} beats a minute. If they count "
            "samples, say so in a header: `RR (samples at 500 Hz)`."
        )
    read = f"Read {table.describe(column)} as R-R intervals in {unit}"
    others = [index for index in columns if index != column]
    sure = stated or units.unit_by_size(values) == SECONDS
    if not (clock := find_clock(table, others, intervals, unit_is_sure=sure)):
        for index in counters:
            notes += _check_counter(table, index)
        notes.append(f"{read}, one after the other.")
        return np.append(0, np.cumsum(intervals)), notes, [column]
    beats, timing, said = place_beats(table, intervals, clock)
    return beats, [*notes, *said, f"{read}{timing}."], [column, clock.column, clock.date_column]


def _kept(table: Table, ignore: Sequence[str]) -> list[int]:
    ignored = find_columns(table.names, ignore, table.source)
    return [index for index in range(len(table.names)) if index not in ignored]


def _numeric(table: Table, columns: list[int]) -> list[int]:
    """Those that mostly hold numbers."""
    sample = table.rows[:: max(1, len(table.rows) // 100)]
    return [i for i in columns if 2 * sum(is_number(row[i]) for row in sample) > len(sample)]


def _check_length(path: Path) -> None:
    """Before the rows are parsed, which would take gigabytes."""
    with path.open("rb") as stream:
        lines = sum(block.count(b"\n") for block in iter(lambda: stream.read(1 << 20), b""))
    if lines > LONGEST_RECORDING_S * 1000 / units.RESTING_MS:
        raise InputError(
            f"{path} has {lines:,} rows. As R-R intervals they would span over 31 days, and they "
            "have too few columns to be the model's inputs. Split it."
        )


def _is_counter(table: Table, column: int) -> bool:
    """Whether it numbers the rows, in either direction. A column called time is a clock."""
    if (values := column_numbers(table, column)) is None or (values % 1).any():
        return False
    if "time" in table.names[column].lower():
        return False
    # A named index may hold the peaks' positions, which are far apart.
    is_index = is_row_index(table, column) and np.median(abs(np.diff(values[:100], append=0))) < 10
    return bool(is_index) or counts_up(values) or counts_up(values[::-1])


def _check_counter(table: Table, column: int) -> list[str]:
    """Without a clock, row numbers are the only sign that rows were sorted or removed."""
    steps = np.diff(table.numbers([column])[:, 0])
    for row in np.flatnonzero(steps < 0)[:1] + 1:
        raise InputError(
            f"{table.source}: the row numbers in {table.describe(column)} fall at row "
            f"{table.lines[row]}, so the beats may be out of order. Sort them by time. If they "
            "are in order, leave that column out with --ignore-column."
        )
    skipped = int((steps[steps > 1] - 1).sum())
    note = f"The row numbers skip {skipped:,} row(s). Without times, those leave no gap."
    return [note] * bool(skipped)


def _as_one_column(table: Table) -> Table:
    """Undoes two layouts: all intervals in one line, and decimal commas taken for separators."""
    if any(table.names[1:]):
        return table
    if len(table.rows) == 1 and not any(cell.startswith("-") for cell in table.rows[0]):
        cells = table.rows[0]  # ready inputs always have negative values
    elif table.delimiter == "," and len(table.names) == 2 and _has_decimal_commas(table):
        cells = [".".join(row) for row in table.rows]
    else:
        return table
    lines = table.lines if len(table.lines) > 1 else table.lines * len(cells)
    return replace(table, names=table.names[:1], rows=[[cell] for cell in cells], lines=lines)


def _has_decimal_commas(table: Table) -> bool:
    if not all(cell.isdecimal() for row in table.rows for cell in row):
        return False
    whole, fraction = np.array(table.rows, dtype=float).T
    if np.median(whole) <= units.USUAL_S[1]:
        return True
    # After milliseconds, a second column might be a flag, the heart rate, or another interval.
    is_rate = np.median(np.abs(whole * fraction / 60_000 - 1)) < 0.1
    return not (
        direction(whole) or is_rate or fraction.max() <= 1 or np.quantile(fraction, 0.05) > 250
    )


def _values(table: Table, column: int) -> Floats:
    cells = table.column(column)
    several = [row for row, cell in enumerate(cells) if re.fullmatch(r"\d{3}( \d{3})+", cell)]
    # Among beat times, the space sets off thousands.
    for row in several[:1] if 4 * sum(len(cell) < 6 for cell in cells) > len(cells) else ():
        raise InputError(
            f"{table.place(row)} holds {cells[row]!r}, which may be several intervals. "
            "Give each a row."
        )
    # Beside a bare 987, the mark in 1,012 can only set off thousands.
    grouped = re.compile(r"[1-9]\d\d|[1-9]\d?[.,]\d{3}")
    if all(map(grouped.fullmatch, cells)) and any(len(cell) == 3 for cell in cells):
        return np.array([re.sub("[.,]", "", cell) for cell in cells], dtype=float)
    return table.numbers([column])[:, 0]


def _may_be_intervals(values: Floats) -> bool:
    is_flag = np.isin(values, (0, 1)).all()
    return bool(units.unit_by_size(values)) and not direction(values) and not is_flag


def _interval_column(table: Table, numeric: list[int]) -> int:
    found = [index for index in numeric if units.INTERVAL_NAME.search(table.names[index])]
    if not found and len(numeric) > _MOST_UNNAMED_COLUMNS:
        raise InputError(
            f"{table.place(0)} has {len(numeric)} numbers, too few to be the "
            "model's inputs. If one column holds R-R intervals, call it RR in a header."
        )
    if len(found) != 1:
        candidates = [index for index in found or numeric if not units.other_signal(table, index)]
        found = [index for index in candidates if _may_be_intervals(_values(table, index))]
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"{table.source}: from row {table.lines[0]} on, "
            f"{' and '.join(map(table.describe, found[:3]))} could each hold the R-R intervals. "
            "Leave out the others with --ignore-column. If the comma is a decimal mark, start the "
            "file with a line that says RR."
        )
    raise InputError(
        f"{table.source}: none of the {len(numeric)} columns from row {table.lines[0]} on holds "
        "R-R intervals in seconds or milliseconds, and they are too few to be the model's inputs."
    )
