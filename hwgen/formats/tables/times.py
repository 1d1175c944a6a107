"""Units of time, as a column's heading states them."""

from collections.abc import Sequence

from hwgen.arrays import Floats
from hwgen.errors import InputError
from hwgen.formats.tables.table import Table
from hwgen.formats.tables.units import SECONDS, Unit, stated_unit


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
