"""Whether a column holds R-R intervals or beat times, and in which unit."""

import re

import numpy as np

from hwgen.arrays import Floats
from hwgen.errors import InputError
from hwgen.formats.rr.clock import direction
from hwgen.formats.tables import Table, units
from hwgen.formats.tables.stamps import seconds_in
from hwgen.formats.tables.units import MILLISECONDS, SECONDS, Unit, stated_unit

# A night's median interval lies in this range, which tells the unit.
USUAL_S = (0.33, 2.0)
# Whole numbers that are closer than this may as well count samples at 360 or 500 Hz.
RESTING_MS = 600
INTERVAL_NAME = re.compile(r"(?i)(?<![a-z])(r[-_ ]?r[is]?|ibi|nni?|ppi)(ms)?(?![a-z])|interval")
_OTHER_SIGNAL = re.compile(r"bpm|rpm|hr|e[ck]g|mlii|lead|ppg|bvp|eda|spo|[mu]v|rmssd|sdnn")


def unit_by_size(values: Floats) -> Unit | None:
    """The one in which these would be a night's intervals."""
    return next((unit for unit in (SECONDS, MILLISECONDS) if _fits(values, unit.seconds)), None)


def _fits(values: Floats, seconds_each: float | None) -> bool:
    return bool(USUAL_S[0] <= np.median(values) * (seconds_each or 0) <= USUAL_S[1])


def other_signal(table: Table, column: int) -> str | None:
    """The word by which its heading says that it holds something else."""
    words = units.words_of(table.heading(column).replace("mV", "mv").replace("SpO", "spo"))
    if INTERVAL_NAME.search(table.names[column]):
        words &= {"bpm", "rpm", "mv", "uv"}  # as in "ECG RR", or "RR (rpm)" for breaths
    return next((word for word in sorted(words) if _OTHER_SIGNAL.fullmatch(word)), None)


def intervals_in_seconds(table: Table, column: int, values: Floats) -> tuple[Floats, str]:
    def place(row: int) -> str:
        return f"{table.place(row)} holds {table.rows[row][column]!r}"

    for row in np.flatnonzero(values <= 0)[:1]:
        raise InputError(f"{place(row)}, and an R-R interval is above zero. Remove or correct it.")
    if word := other_signal(table, column):
        raise InputError(
            f"{table.source}: {table.describe(column)} holds no R-R intervals, to judge by the "
            f"{word!r} in its name. Give the intervals between beats, in a column called RR."
        )
    unit, stated = unit_by_size(values), stated_unit(table.heading(column))
    size = seconds_in(stated, table, column) if stated else unit and unit.seconds
    # Long gaps look like milliseconds too, but they are few and never follow each other.
    high, low = (values >= 250) & (values <= 2500), values < 3
    many = (high[1:] & high[:-1]).any() or high.sum() > max(3, len(values) / 100)
    if low.any() and (many or unit == MILLISECONDS):
        odd = high if low[0] else low
        raise InputError(
            f"{place(int(odd.argmax()))}, but the file starts with {table.rows[0][column]!r}. "
            "Use one unit, seconds or milliseconds."
        )
    if not size or not _fits(values, size):
        expected = f"in {stated.name}, as its name says" if stated else "in either unit"
        raise InputError(
            f"{place(0)}, and the median of {table.describe(column)} is {np.median(values):g}. "
            f"Those are no R-R intervals {expected}. Save them in seconds or milliseconds."
        )
    return _scaled(values, size), _unit_words(stated, unit)


def beats_in_seconds(table: Table, column: int, values: Floats) -> tuple[Floats, list[str]]:
    name, sign = table.describe(column), direction(values)
    where = f"{table.source}: {name}"
    for row in np.flatnonzero(sign * np.diff(values) < 0)[:1] + 1:
        raise InputError(f"{where} holds beat times, and row {table.lines[row]} is out of order.")
    times = np.unique(values)
    steps = np.diff(times)
    unit, stated = unit_by_size(steps), stated_unit(heading := table.heading(column))
    whole = not stated and not (times % 1).any() and np.median(steps) > USUAL_S[1]
    if whole and (units.names_positions(heading) or np.median(steps) < RESTING_MS):
        raise InputError(
            f"{where} may count samples, and their rate is unknown. Put the unit in a header: "
            "`time (ms)`, or `R peak (samples at 500 Hz)`."
        )
    size = seconds_in(stated, table, column) if stated else unit and unit.seconds
    if not size or not _fits(steps, size):
        expected = f"{stated.name} do, as its name says" if stated else "seconds or milliseconds do"
        raise InputError(
            f"{where} {'rises' if sign > 0 else 'falls'} from row {table.lines[0]} on, but not as "
            f"beat times in {expected}. Save the R-R intervals."
        )
    notes = [f"The times in {name} fall, so the rows are read from the last to the first."]
    notes = notes if sign < 0 else []
    if repeats := len(values) - len(times):
        notes.append(f"Left out {repeats:,} row(s) that repeat a beat.")
    notes.append(f"Read {name} as beat times in {_unit_words(stated, unit)}.")
    times = _scaled(times, size)
    return times - (0 if 0 <= times[0] < 3600 else times[0]), notes


def _scaled(values: Floats, seconds_each: float) -> Floats:
    """By division, so that 812 ms is the very same number as 0.812 s."""
    return values / round(1 / seconds_each, 12)


def _unit_words(stated: Unit | None, by_size: Unit | None) -> str:
    return stated.name if stated else f"{(by_size or SECONDS).name}, to judge by their size"
