"""Times in a table: numbers in the unit that a heading states, or dates and times as text."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from hwgen.arrays import Floats
from hwgen.errors import InputError
from hwgen.formats.tables.cells import is_number
from hwgen.formats.tables.table import Table
from hwgen.formats.tables.units import SECONDS, Unit, stated_unit

DAY_S = 86_400

_HOUR_S = 3600
_FRACTION = r"(?:[.,:](?P<fraction>\d+))?"
_HALF = r"\s*(?:(?P<half>[ap])\.? ?m\b\.?)?"
_ZONE = r"\s*(?:utc|gmt)?(?P<zone>[-+]\d\d(?::?\d\d)?\b(?![-/.]))?"
_TIMES = tuple(
    re.compile(rf"(?i){form}{_FRACTION}{_HALF}{_ZONE}")
    for form in (
        r"(?<![\d:])(?P<first>\d{1,4}):(?P<second>\d\d?)(?::(?P<third>\d\d?))?(?!\d)",
        r"(?<=\d{8}T)(?P<first>\d\d)(?P<second>\d\d)(?P<third>\d\d)",
        r"(?<![\d.])(?P<first>\d\d?)\.(?P<second>\d\d)\.(?P<third>\d\d)(?=([.,]\d+)?$)",
    )
)
_DATE = re.compile(r"\d{1,4}[-/. ]+\w{1,9}[-/., ]+\d{2,4}\.?|[A-Za-z]{3,9}\.? \d\d?,? \d{4}")
_DATE_ORDERS = (
    *("%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d"),
    *("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y", "%Y %b %d"),
)
_WEEKDAY_OR_ZONE = re.compile(
    r"(?i)\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|\b(utc|(?!oct)[a-z]{2,3}t)\b"
)


def in_seconds(table: Table, columns: Sequence[int]) -> Floats:
    """A column that states no unit is in seconds, unless the others make that doubtful."""
    units = [stated_unit(table.heading(index)) for index in columns]
    other = next((unit for unit in units if unit and unit != SECONDS), None)
    sizes = []
    for index, unit in zip(columns, units, strict=True):
        if unit is None and other is not None and other.seconds:
            raise InputError(
                f"{table.source}: {table.describe(index)} states no unit, and another column is "
                f"in {other.name}. Put the unit in both names."
            )
        sizes.append(seconds_in(unit or SECONDS, table, index))
    return table.numbers(columns) * sizes


def seconds_in(unit: Unit, table: Table, column: int) -> float:
    if unit.seconds is None:
        raise InputError(
            f"{table.source}: {table.describe(column)} counts samples, and their rate is unknown. "
            "Save the times in seconds, or put the rate in the name: `(samples at 500 Hz)`."
        )
    return unit.seconds


@dataclass(frozen=True, eq=False)
class Stamps:
    """One reading of a column. ``seconds`` may start again after ``cycle_s``."""

    seconds: Floats
    cycle_s: float | None
    form: str


def holds_times(table: Table, column: int) -> bool:
    sample = table.rows[:: max(1, len(table.rows) // 20)]
    return 2 * sum(bool(_find_time(row[column])) for row in sample) > len(sample)


def holds_dates(table: Table, column: int) -> bool:
    cell = table.rows[0][column].removesuffix(" 00:00:00")  # as a workbook may give a date
    if not _DATE.fullmatch(cell) or is_number(cell):
        return False
    # 01.03.25 could be a time, but a date hardly changes.
    return not _find_time(cell) or len(set(table.column(column))) < 3 + len(table.rows) / 1000


def unpack_digits(values: Floats) -> list[Stamps]:
    """The reading of numbers like 235000 or 20250301235000 as times, if their digits allow it."""
    if 1.9e16 < values[0] < 2.1e16:  # with milliseconds
        values = values / 1000
    dates, rest = np.divmod(values, 1e6)
    hours, minutes, seconds = rest // 1e4, rest // 100 % 100, rest % 100
    if (hours > 23).any() or (minutes > 59).any() or (seconds >= 60).any() or not np.ptp(minutes):
        return []
    times, form = hours * _HOUR_S + minutes * 60 + seconds, "digits of times"
    if not dates.any():
        return [Stamps(times, DAY_S, form)]
    distinct, which = np.unique(dates, return_inverse=True)
    try:
        days = [datetime.strptime(f"{date:08.0f}", "%Y%m%d").toordinal() for date in distinct]
    except ValueError:
        return []
    return [Stamps(times + DAY_S * (np.array(days) - days[0])[which], None, form)]


def read_stamps(table: Table, column: int, date_column: int | None = None) -> list[Stamps]:
    """Every reading that the cells allow: ``23:50`` may count hours or minutes."""
    parts, dates = np.empty((len(table.rows), 3)), []
    three_parts = fractions = halves = False
    for row, cell in enumerate(table.column(column)):
        if not (found := _find_time(cell)):
            raise InputError(
                f"{table.place(row, column)} holds {cell[:40]!r}, which is no time. "
                "Correct it, or use --ignore-column."
            )
        parts[row] = _hours(found), int(found["second"]), _last_seconds(found)
        if found["fraction"] and not found["third"]:  # WFDB writes the hour only from 1:00:00 on
            parts[row] = 0, parts[row, 0], parts[row, 1:].sum()
        three_parts |= bool(found["third"])
        fractions |= bool(found["fraction"])
        halves |= bool(found["half"])
        date = f"{cell[: found.start()].removesuffix('T')} {cell[found.end() :]}".strip(" Z")
        dates.append(date or ("" if date_column is None else table.rows[row][date_column]))
    readings = []
    seconds = parts @ (_HOUR_S, 60, 1)
    if three_parts or not fractions:
        if (days := _day_numbers(table, column, dates)) is None:
            readings.append(Stamps(seconds, DAY_S, "times of day"))
        else:
            readings.append(Stamps(seconds + DAY_S * (days - days[0]), None, "dates and times"))
    if not three_parts and not halves and (fractions or not any(dates[:1])):
        seconds = seconds if fractions else seconds / 60
        readings.append(Stamps(seconds, _HOUR_S, "minutes and seconds"))
    return readings


def _find_time(cell: str) -> re.Match[str] | None:
    return next((found for form in _TIMES if (found := form.search(cell))), None)


def _hours(found: re.Match[str]) -> float:
    """On the 24-hour clock, and in UTC if there is an offset, so that summer time may end."""
    hours: float = int(found["first"])
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"] in "pP")
    if zone := (found["zone"] or "").replace(":", ""):
        hours -= int(f"{zone[0]}1") * (int(zone[1:3]) + int(zone[3:] or 0) / 60)
    return hours


def _last_seconds(found: re.Match[str]) -> float:
    return float(f"{found['third'] or 0}.{found['fraction'] or 0}")


def _day_numbers(table: Table, column: int, dates: list[str]) -> Floats | None:
    """Where day and month could be either way round, the dates that lie closer together win.

    None without dates. Of a form that is unknown, one midnight is told by the times alone.
    """
    distinct = list(dict.fromkeys(dates))
    readings: list[list[int]] = []
    elapsed = [re.fullmatch(r"(\d+) ?d(ays?)?,?|", date) for date in distinct]
    if any(distinct) and all(elapsed):
        readings.append([int(found[1] or 0) for found in elapsed if found])
    bare = (_WEEKDAY_OR_ZONE.sub("", date.removesuffix(" 00:00:00")) for date in distinct)
    words = [" ".join(re.findall(r"[^\W_]+", date)) for date in bare]
    for order in _DATE_ORDERS:
        with suppress(ValueError):
            readings.append([datetime.strptime(date, order).toordinal() for date in words])
    if not readings:
        if len(distinct) > 2:
            raise InputError(
                f"{table.source}: {table.describe(column)} has dates such as {distinct[0][:40]!r}, "
                "whose form is unknown. Write them as 2025-03-01."
            )
        return None
    days = dict(zip(distinct, min(readings, key=lambda own: max(own) - min(own)), strict=True))
    return np.array([days[date] for date in dates], float)
