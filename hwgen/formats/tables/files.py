"""Sample files, told apart by their content and not by their names."""

import contextlib
import io
import math
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import IO

import numpy as np

from hwgen.arrays import Floats, Shape
from hwgen.errors import InputError
from hwgen.formats.signatures import NPY, NPZ, XLSX, recognise, recognise_bytes, refusal
from hwgen.formats.tables import arrays
from hwgen.formats.tables.arrays import Rows, Samples
from hwgen.formats.tables.columns import Choice, Wanted, choose_columns
from hwgen.formats.tables.delimited import split_rows
from hwgen.formats.tables.long_text import LongText
from hwgen.formats.tables.stored_rows import StoredRows, spool
from hwgen.formats.tables.table import Table, find_table, numeric_columns
from hwgen.formats.tables.text import PathLike, decode, open_binary, read_all, read_bytes
from hwgen.formats.tables.workbook import read_sheets

MAX_UNPACKED_BYTES = 2 << 30
LONG_TEXT_BYTES = 2 << 20
_MOST_BYTES_A_VALUE = 200  # in a table that is one sample, with a row for each step
_FORMATS = "Give the samples as .npy, .npz, CSV or .xlsx."


def read_samples(
    path: PathLike,
    shape: Shape,
    *,
    ignore_columns: Sequence[str | int] = (),
    features: Sequence[str] = (),
    labels: bool = False,
) -> Samples[Floats]:
    """A model's inputs from ``.npy``, ``.npz``, CSV, TSV or ``.xlsx``.

    Columns count by position, unless their names are the model's ``features``. With ``labels``,
    an array or a spare column called ``y`` is read too.
    """
    found = open_samples(path, Wanted(shape, ignore_columns, features, labels))
    if not isinstance(found.values, StoredRows):
        return Samples(found.values, found.notes, found.labels)
    arrays.check_count((len(found.values), *shape), str(path))
    values = np.empty((len(found.values), *shape))
    for first, block in found.values.blocks():
        values[first : first + len(block)] = block.reshape(-1, *shape)
    return Samples(values, found.notes, found.labels)


def open_samples(path: PathLike, wanted: Wanted) -> Samples[Rows]:
    """As ``read_samples``, but a long file's rows stay on disk, flat. Every value is checked."""
    source, shape = str(path), wanted.shape
    with contextlib.ExitStack() as closing:
        stream = closing.enter_context(open_binary(path))
        kind = recognise(stream)
        if kind is NPY:
            closing.pop_all()
            return arrays.open_npy(stream, wanted, source)
        if kind is NPZ:
            with _open_zip(stream, source) as archive:
                return arrays.open_npz(archive, wanted, source)
        if kind is None and _is_long(stream, shape):
            text = LongText(stream, source, one_column=_expects_one_column(shape))
            return _spool_table(text, choose_columns(text.head, wanted, whole=False), source)
        table = parse_table(read_all(stream, source), source, shape)
    choice = choose_columns(table, wanted)
    values = table.numbers(choice.inputs).reshape(-1, *shape)
    y = None if choice.label is None else table.numbers([choice.label])[:, 0]
    return Samples(values, (*table.notes, *choice.notes), y)


def read_table(path: PathLike) -> Table:
    """The header and the rows of data in a CSV, TSV or ``.xlsx`` file."""
    return parse_table(read_bytes(path), str(path))


def read_first_rows(path: PathLike) -> Table | None:
    """The start of a long text table, to tell what it holds. None for any other file."""
    with open_binary(path) as stream:
        if recognise(stream) or not _is_long(stream, (1,)):
            return None
        return LongText(stream, str(path), one_column=True).head


def _is_long(stream: IO[bytes], shape: Shape) -> bool:
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    return size > max(LONG_TEXT_BYTES, _MOST_BYTES_A_VALUE * math.prod(shape))


def _expects_one_column(shape: Shape) -> bool:
    """A sample of two values in each line can't be told from one with a decimal comma."""
    return 2 not in (math.prod(shape), shape[-1])


def _spool_table(text: LongText, choice: Choice, source: str) -> Samples[Rows]:
    width, labels = len(choice.inputs), []

    def inputs() -> Iterator[bytes]:
        for block in text.blocks(choice.inputs + [choice.label or 0] * (choice.label is not None)):
            labels.append(block[:, width:].flatten())
            yield block[:, :width].tobytes()

    stream, dtype = spool(inputs(), source), np.dtype(np.float64)
    count = stream.seek(0, io.SEEK_END) // (width * dtype.itemsize)
    rows = StoredRows(stream=stream, source=source, shape=(count, width), dtype=dtype)
    y = None if choice.label is None else np.concatenate(labels)
    return Samples(rows, (*text.notes, *choice.notes), y)


def parse_table(data: bytes, source: str, shape: Shape = (1,)) -> Table:
    """As ``read_table``, from a file's content. ``shape`` is that of the expected samples."""
    kind = recognise_bytes(data)
    if kind is None:
        text = decode(data, source)
        if not text.strip():
            raise InputError(f"{source} is empty.")
        rows, delimiter = split_rows(text, source, one_column=_expects_one_column(shape))
        return find_table(rows, source, delimiter)
    if kind is not XLSX:
        wanted = "Give a table, as CSV or .xlsx." if kind in (NPY, NPZ) else _FORMATS
        raise InputError(refusal(source, kind, wanted))
    with _open_zip(io.BytesIO(data), source) as archive:
        sheets = read_sheets(data, archive, source)
    widths = {name: len(numeric_columns(rows)) for name, rows in sheets.items()}
    names = [name for name, width in widths.items() if width >= math.prod(shape)]
    names = names or [name for name, width in widths.items() if width]
    if not names:
        raise InputError(f"{source} has no visible sheet with numbers.")
    if len(names) > 1:
        raise InputError(
            f"{source} has numbers on several sheets: {names}. "
            "Hide the others, or save the one with the samples as CSV."
        )
    where = f"{source}, sheet {names[0]!r}" if len(sheets) > 1 else source
    table = find_table(sheets[names[0]], where, "")
    note = [f"Read only the sheet {names[0]!r}."] * (sum(map(bool, widths.values())) > 1)
    return replace(table, notes=(*note, *table.notes))


@contextlib.contextmanager
def _open_zip(stream: IO[bytes], source: str) -> Iterator[zipfile.ZipFile]:
    """Damage that shows only while the block reads the archive is reported in the same way."""
    try:
        with zipfile.ZipFile(stream) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{source} unpacks to over the limit of {MAX_UNPACKED_BYTES:,} bytes. Split it."
                )
            yield archive
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError(
            f"{source} is damaged or truncated ({error}). Copy or save it again."
        ) from error
