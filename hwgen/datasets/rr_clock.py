"""The time column beside R-R intervals, which shows where a monitor lost the signal."""

import re
from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Floats
from hwgen.errors import InputError
from hwgen.tables import Table

_TIME_OF_DAY = re.compile(r"(?i)(?<![\d:])(\d{1,3}):(\d\d):(\d\d(?:[.,]\d+)?)(?:\s*([ap])\.?m)?")
_DAY_S = 86_400
_SECONDS_A_UNIT = (1, 1e-3, 1e-6, 1e-9, 60, 3600, _DAY_S)
_BEATS_COMPARED = 20
_LATEST_START_S = 3600  # a later first time is a date or a time of day, and not elapsed time


@dataclass(frozen=True, eq=False)
class Clock:
    column: int
    times: Floats


def rises(values: Floats) -> bool:
    """Whether it runs like a clock, if only a coarse one or one with a fault."""
    steps = np.diff(values)
    return bool((steps > 0).sum() > len(steps) / 4 and (steps < 0).sum() <= len(steps) / 50)


def read_clock(table: Table, columns: list[int], numeric: list[int]) -> Clock | None:
    for column in columns:
        if column not in numeric:
            if _TIME_OF_DAY.search(table.rows[0][column]):
                return Clock(column, _times_of_day(table, column))
            continue
        named = "time" in table.names[column].lower()
        try:
            values = table.numbers([column])[:, 0]
        except InputError:
            if named:
                raise
            continue
        counts_rows = (np.diff(values) == 1).all() and not named
        if rises(values) and not counts_rows:
            return Clock(column, values)
    return None


def place_beats(table: Table, intervals: Floats, clock: Clock | None) -> tuple[Floats, str]:
    """Beat times, and words on what the clock added. The intervals stay exact."""
    if clock is None or len(intervals) <= _BEATS_COMPARED:
        return np.append(0, np.cumsum(intervals)), ""
    times = clock.times * _seconds_a_unit(table, intervals, clock)
    # A row's time may be that of its interval's end, or of its start.
    starts = min((times - intervals, times), key=lambda s: np.abs(_lost(s, intervals)).mean())
    lost = _lost(starts, intervals)
    slack = max(4 * np.quantile(np.abs(lost), 0.9), 0.25)
    for row in np.flatnonzero(lost < -max(slack, 2))[:1] + 1:
        raise InputError(
            f"{table.source}: row {table.lines[row]} is {-lost[row - 1]:.0f} s earlier than the "
            f"intervals before it allow. Correct {table.describe(clock.column)}, or leave it out "
            "with --ignore-column."
        )
    gaps = np.flatnonzero(lost > slack)
    first = starts[0] if 0 < starts[0] < _LATEST_START_S else 0.0
    beats = first + np.append(0, np.cumsum(np.insert(intervals, gaps + 1, lost[gaps])))
    return beats, f", timed by {table.describe(clock.column)}, with {len(gaps)} gap(s)"


def _lost(starts: Floats, intervals: Floats) -> Floats:
    return np.diff(starts) - intervals[:-1]


def _seconds_a_unit(table: Table, intervals: Floats, clock: Clock) -> float:
    step, summed = _BEATS_COMPARED, np.cumsum(intervals)
    ratio = np.median((clock.times[step:] - clock.times[:-step]) / (summed[step:] - summed[:-step]))
    for unit in _SECONDS_A_UNIT:
        if abs(ratio * unit - 1) < 0.1:
            return unit
    raise InputError(
        f"{table.source}: from row {table.lines[0]} on, {table.describe(clock.column)} doesn't "
        "advance by the R-R intervals. The file must have one row a beat. If it has, leave that "
        "column out with --ignore-column."
    )


def _times_of_day(table: Table, column: int) -> Floats:
    times = np.empty(len(table.rows))
    for row, cell in enumerate(table.column(column)):
        if not (found := _TIME_OF_DAY.search(cell)):
            raise InputError(
                f"{table.source}: row {table.lines[row]}, {table.describe(column)} holds "
                f"{cell[:40]!r}, which is no time. Correct it, or use --ignore-column."
            )
        hour = int(found[1]) % 12 + 12 * (found[4] in "pP") if found[4] else int(found[1])
        times[row] = 3600 * hour + 60 * int(found[2]) + float(found[3].replace(",", "."))
    midnights = np.append(0, np.cumsum(np.diff(times) < -_DAY_S / 2))
    return times + _DAY_S * midnights - times[0]
