"""The time column beside R-R intervals: which it is, its unit, and the beat times that it gives."""

import re
from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Floats
from hwgen.errors import InputError
from hwgen.formats.rr.gaps import Gaps, find_gaps, last_of_bunches
from hwgen.formats.tables import Table, stamps, units
from hwgen.formats.tables.row_index import column_numbers
from hwgen.formats.tables.stamps import DAY_S, Stamps, seconds_in

_TIME_WORD = re.compile(r"t|ts|.*(time|stamp|zeit).*|clock|elapsed|temps|tiempo|hora|heure")
_FEWEST_BEATS = 20
_LAGS = (1, 20)  # the first suits an exact clock with many gaps, the second a rough one
_LATEST_START_S = 3600  # a later first time is a date or a time of day, and not elapsed time
# Of the duration. Lost beats may hide in a rough clock, but no beats can be left over.
_DRIFT_RANGE = (-0.01, 0.03)
_LOWEST_HZ = 50
_WAY_OUT = "If it is no clock, leave it out with --ignore-column."


@dataclass(frozen=True, eq=False, kw_only=True)
class Clock:
    """``seconds`` rise. If the table ``falls``, they go from its last row to its first."""

    column: int
    seconds: Floats
    falls: bool
    form: str
    date_column: int | None = None


def direction(values: Floats, least_share: float = 0.25) -> int:
    """1 if it runs like a clock, if only one with faults, -1 like one in reverse, or else 0.

    At least ``least_share`` of its steps must move.
    """
    steps = np.diff(values)
    up, down = int((steps > 0).sum()), int((steps < 0).sum())
    if max(up, down) <= least_share * len(steps) or min(up, down) > max(1, (up + down) / 10):
        return 0
    return int(np.sign(up - down))


def find_clock(
    table: Table, columns: list[int], intervals: Floats, *, unit_is_sure: bool
) -> Clock | None:
    """The finest of those that keep pace with the intervals, whose unit may be a guess."""
    if len(intervals) <= _FEWEST_BEATS:
        return None
    dates = next((column for column in columns if stamps.holds_dates(table, column)), None)
    clocks, refusals = list[Clock](), list[InputError]()
    for column in (column for column in columns if column != dates):
        try:
            clocks += filter(None, [_read_clock(table, column, dates, intervals, unit_is_sure)])
        except InputError as error:
            refusals.append(error)
    if refusals and not clocks:
        raise refusals[0]
    if not clocks and dates is not None and len(set(table.column(dates))) > 2:
        raise InputError(
            f"{table.source}: {table.describe(dates)} holds several dates, and no column holds "
            "times, so the gaps are unknown. Save each night as a file."
        )
    return max(clocks, key=lambda clock: len(np.unique(clock.seconds)), default=None)


def place_beats(table: Table, intervals: Floats, clock: Clock) -> tuple[Floats, str, list[str]]:
    """Beat times, words on what the clock added, and further notes. The intervals stay exact."""
    lines, name = table.lines, table.describe(clock.column)
    notes = []
    if clock.falls:
        intervals, lines = intervals[::-1], lines[::-1]
        notes.append(f"The times in {name} fall, so the rows are read from the last to the first.")
    gaps = find_gaps(clock.seconds, intervals)
    if gaps.overlap:
        raise InputError(
            f"{table.source}: row {lines[gaps.overlap[0]]} is {gaps.overlap[1]:,.0f} s earlier "
            f"than the intervals before it allow. Correct {name}, or leave it out with "
            "--ignore-column."
        )
    notes += _check_drift(table, clock, gaps, float(intervals.sum()))
    if gaps.least_s > np.median(intervals):
        notes.append(
            f"The times are rough: a gap shows only from {gaps.least_s:.2g} s on, and is placed "
            f"to within {max(gaps.spacing_s, gaps.least_s):.2g} s."
        )
    first = gaps.first_s if 0 < gaps.first_s < _LATEST_START_S else 0.0
    beats = first + np.append(0, np.cumsum(np.insert(intervals, gaps.rows, gaps.seconds)))
    lost = f" of {gaps.seconds.sum():,.0f} s in all" if len(gaps.rows) else ""
    return beats, f", timed by {name} in {clock.form}, with {len(gaps.rows)} gap(s){lost}", notes


def _read_clock(
    table: Table, column: int, dates: int | None, intervals: Floats, unit_is_sure: bool
) -> Clock | None:
    """None for a column that needn't be a clock, and isn't."""
    heading = table.heading(column)
    named = any(map(_TIME_WORD.fullmatch, units.words_of(heading)))
    values = column_numbers(table, column)
    is_text = values is None and stamps.holds_times(table, column)
    if len(set(table.column(column))) == 1:
        return None
    if is_text:
        readings = stamps.read_stamps(table, column, dates)
    elif named or (values is not None and direction(values, 0)):
        values = table.numbers([column])[:, 0]  # names a damaged cell
        readings = _numeric_readings(table, column, values, intervals, unit_is_sure)
    else:
        return None
    for reading in readings:
        times = _unwrap(reading.seconds, reading.cycle_s)
        if not (sign := direction(times, 0)):
            continue
        times = times[::sign]
        if _keeps_pace(times, intervals[::sign], certain=is_text and len(readings) == 1):
            if sign < 0 and (np.diff(times) == 0).any():
                raise InputError(
                    f"{table.source}: the times in {table.describe(column)} fall, and the order "
                    "of rows with the same time is unknown. Save the oldest beat first."
                )
            return Clock(
                column=column,
                seconds=times - times[0] * is_text,
                falls=sign < 0,
                form=reading.form,
                date_column=dates if is_text else None,
            )
    if named or is_text or (values is not None and direction(values)):
        raise _no_clock(table, column, readings)
    return None


def _numeric_readings(
    table: Table, column: int, values: Floats, intervals: Floats, unit_is_sure: bool
) -> list[Stamps]:
    unit = units.stated_unit(heading := table.heading(column))
    positions = unit is None and units.names_positions(heading) and not (values % 1).any()
    if unit == units.SAMPLES or positions:
        lag, summed = _LAGS[-1], np.cumsum(intervals)
        hz = round(np.median(abs(values[lag:] - values[:-lag]) / (summed[lag:] - summed[:-lag])))
        # At 1,000 Hz, what passed for milliseconds may be the same samples at any rate.
        known = hz >= _LOWEST_HZ and (unit_is_sure or hz != 1000)
        name = f"samples at {hz} Hz, to judge by the intervals"
        unit = units.Unit(name, 1 / hz) if known else units.SAMPLES
    possible = [unit] if unit else units.TIME_UNITS
    plain = [Stamps(values * seconds_in(u, table, column), DAY_S, u.name) for u in possible]
    return plain if unit else stamps.unpack_digits(values) + plain


def _unwrap(seconds: Floats, cycle_s: float | None) -> Floats:
    """Across midnight, or the full hour, in either direction."""
    if cycle_s is None or np.ptp(seconds) > cycle_s:
        return seconds
    steps = np.diff(seconds)
    sign = 1 if (steps > 0).sum() >= (steps < 0).sum() else -1
    turns = sign * steps < -cycle_s / 2
    # A late stamp next to the turn crosses it once more, the other way.
    back = sign * steps > cycle_s - 60
    return seconds + sign * cycle_s * np.append(0, np.cumsum(turns.astype(int) - back))


def _keeps_pace(times: Floats, intervals: Floats, *, certain: bool) -> bool:
    """A few stamps can't tell a unit, but are enough where that is ``certain``."""
    stamped = last_of_bunches(times, intervals)[:-1]
    clock, summed = times[stamped], np.cumsum(intervals)[stamped]
    ratios = [
        np.median((clock[lag:] - clock[:-lag]) / (summed[lag:] - summed[:-lag]))
        for lag in _LAGS
        if len(stamped) > lag
    ]
    few = certain and len(stamped) < 5 and intervals.sum() < 5 * 60
    return few or any(abs(ratio - 1) < 0.1 for ratio in ratios)


def _no_clock(table: Table, column: int, readings: list[Stamps]) -> InputError:
    where = f"{table.source}: from row {table.lines[0]} on, {table.describe(column)}"
    if not direction(_unwrap(readings[0].seconds, readings[0].cycle_s), 0):
        return InputError(f"{where} neither rises nor falls. Sort the rows by time. {_WAY_OUT}")
    unit = f", if it holds {readings[0].form}" if len(readings) == 1 else ""
    return InputError(
        f"{where} doesn't advance by the R-R intervals{unit}. The file must have one row a beat. "
        f"{_WAY_OUT}"
    )


def _check_drift(table: Table, clock: Clock, gaps: Gaps, seconds: float) -> list[str]:
    if abs(gaps.drift_s) < max(2 * gaps.least_s, 2.0):
        return []
    share, name = gaps.drift_s / seconds, table.describe(clock.column)
    if not _DRIFT_RANGE[0] < share < _DRIFT_RANGE[1]:
        raise InputError(
            f"{table.source}: {name} doesn't advance by the R-R intervals, but by {abs(share):.1%} "
            f"{'more' if share > 0 else 'less'}. The file must have one row a beat, and intervals "
            f"in 1/1024 s must say so in their name. {_WAY_OUT}"
        )
    side = "ahead of" if share > 0 else "behind"
    return [f"By the end, {name} is {abs(gaps.drift_s):,.0f} s {side} the intervals and the gaps."]
