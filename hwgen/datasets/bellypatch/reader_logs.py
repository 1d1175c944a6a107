"""The Bellypatch's two features, from the raw log of an RFID reader."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hwgen.arrays import Floats
from hwgen.errors import InputError
from hwgen.formats.signatures import XLSX, recognise_file
from hwgen.formats.tables import Table, read_table, read_text
from hwgen.formats.tables.cells import is_missing
from hwgen.formats.tables.files import read_first_rows
from hwgen.formats.tables.table import plain_name

FEATURES = ("prx_moving_parts_deoscillated", "rssi_from_min")
TAG_FILE = "tag_ref.txt"

_MEASURED = ("rssi", "channelindex", "antenna")
_TAG = "epc96"
# In microseconds. The first has the fewest digits, and so survives a spreadsheet.
_CLOCKS = ("relative_timestamp", "interrogator_timestamp")
_CHANNELS = 50
_FIRST_CHANNEL_HZ, _CHANNEL_HZ, _LIGHT_M_S = 902.75e6, 0.5e6, 299_792_458
_SAWTOOTH_DB = 0.0096189
_RSSI_DBM = (-128, -1)
# A tag with fewer of the reads only passed by.
_STRAY_SHARE = 0.02
# A reader makes about 30 to 100 reads a second.
_USUAL_GAP_S = (2e-4, 5.0)


@dataclass(frozen=True, eq=False)
class Log:
    """The garment's reads in order. ``time_s`` counts from the first read of any tag."""

    time_s: Floats
    x: Floats
    notes: tuple[str, ...]


def log_table(path: Path) -> Table | None:
    """None for a file that is no reader log."""
    if not path.is_file() or recognise_file(path) not in (None, XLSX):
        return None
    with path.open("rb") as stream:
        claimed = b"channelindex" in stream.read(4096).replace(b"\0", b"").lower()
    try:
        table = read_first_rows(path)
        if table is None or _names_a_log(table):
            table = read_table(path)
    except InputError:
        if claimed:
            raise
        return None
    if _names_a_log(table):
        return table
    if claimed:
        raise InputError(
            f"{path} looks like a reader log, but its columns {', '.join(_MEASURED)} and {_TAG} "
            "can't be found. Use the log as the reader wrote it."
        )
    return None


def read_log(path: Path, table: Table) -> Log:
    """Columns go by name, so that both of the reader's layouts give the same."""
    clock = next((name for name in _CLOCKS if _column(table, name) is not None), _CLOCKS[0])
    *numeric, tag_column = (_required(table, name) for name in (clock, *_MEASURED, _TAG))
    table, notes = _complete_rows(table, [*numeric, tag_column])
    values = table.numbers(numeric)
    _check_whole_range(table, numeric[2], values[:, 2], "a channel", 1, _CHANNELS)
    _check_whole_range(table, numeric[1], np.rint(values[:, 1]), "in dBm", *_RSSI_DBM)
    values[:, 0] = (values[:, 0] - values[:, 0].min()) / 1e6

    tags = np.array([cell.strip().casefold() for cell in table.column(tag_column)])
    own = tags == (tag := _garment_tag(path, Counter(tags.tolist())))
    if not own.all():
        notes.append(f"Read the tag {tag}, and left out {(~own).sum():,} rows of other tags.")
    reads = np.unique(values[own], axis=0)
    if repeats := int(own.sum()) - len(reads):
        notes.append(f"Left out {repeats:,} rows that repeat a read.")
    time_s, rssi, channel, antenna = reads.T
    if len(reads) > 10 and not _USUAL_GAP_S[0] < np.median(np.diff(time_s)) < _USUAL_GAP_S[1]:
        raise InputError(
            f"{path}: {clock} must count microseconds in full, but puts reads "
            f"{np.median(np.diff(time_s)):.2g} s apart. Use the log as the reader wrote it."
        )
    x = np.column_stack([received_power(rssi, channel), _above_least(rssi, channel, antenna)])
    return Log(time_s, x, tuple(f"{path.name}: {note}" for note in (*table.notes, *notes)))


def received_power(rssi: Floats, channel: Floats) -> Floats:
    """Eq. 2 of Paul et al. in dB, without the sawtooth that hopping channels leaves."""
    wavelength = _LIGHT_M_S / (_FIRST_CHANNEL_HZ + _CHANNEL_HZ * (channel - 1))
    return 10 * np.log10(81 / wavelength**4) - rssi - 60 + _SAWTOOTH_DB * (_CHANNELS - channel)


def _above_least(rssi: Floats, channel: Floats, antenna: Floats) -> Floats:
    link = np.unique(np.column_stack([channel, antenna]), axis=0, return_inverse=True)[1].ravel()
    least = np.full(link.max() + 1, np.inf)
    np.minimum.at(least, link, rssi)
    return rssi - least[link]


def _names_a_log(table: Table) -> bool:
    return sum(_column(table, name) is not None for name in (*_MEASURED, _TAG, *_CLOCKS)) >= 3


def _column(table: Table, name: str) -> int | None:
    names = [plain_name(own).replace(" ", "") for own in table.names]
    key = name.replace("_", "")
    return names.index(key) if key in names else None


def _required(table: Table, name: str) -> int:
    if (index := _column(table, name)) is None:
        raise InputError(
            f"{table.source} is a reader log without the column {name}. Export it too."
        )
    return index


def _complete_rows(table: Table, columns: list[int]) -> tuple[Table, list[str]]:
    kept = [
        index
        for index, row in enumerate(table.rows)
        if all(row[column] and not is_missing(row[column]) for column in columns)
    ]
    if not kept:
        raise InputError(f"{table.source} has no complete read.")
    lost = len(table.rows) - len(kept)
    rows, lines = [table.rows[i] for i in kept], [table.lines[i] for i in kept]
    notes = [f"Left out {lost:,} row(s) with a missing value."] if lost else []
    return replace(table, rows=rows, lines=lines), notes


def _check_whole_range(
    table: Table, column: int, values: Floats, meaning: str, low: int, high: int
) -> None:
    if len(bad := np.flatnonzero((values < low) | (values > high) | (values % 1 != 0))):
        raise InputError(
            f"{table.place(bad[0], column)} must be {meaning}, from {low} to {high}, "
            f"not {values[bad[0]]:g}."
        )


def _garment_tag(path: Path, reads: Counter[str]) -> str:
    guide = path.with_name(TAG_FILE)
    text = read_text(guide) if guide.is_file() else ""
    lines = re.findall(r"(?i)\b(data|reference) tag\W+(\w+)", text)
    named = [(role.lower(), tag.casefold()) for role, tag in lines]
    found = sorted({tag for role, tag in named if role == "data" and tag in reads})
    steady = [tag for tag, count in reads.items() if count >= _STRAY_SHARE * reads.total()]
    found = found or [tag for tag in steady if ("reference", tag) not in named]
    if len(found) != 1:
        listed = ", ".join(f"{tag[:32]} ({count:,} reads)" for tag, count in reads.most_common(5))
        raise InputError(
            f"Can't tell which tag in {path} is the garment's: it has {listed}. Name one in "
            f"{guide}, on a line such as `data tag {reads.most_common(1)[0][0][:32]}`."
        )
    return found[0]
