"""Samples from NumPy: arrays in memory, ``.npy`` and ``.npz``. Never a pickle."""

import contextlib
import io
import math
import tokenize
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from typing import IO, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from hwgen.arrays import Floats, Shape
from hwgen.errors import InputError
from hwgen.formats.tables import stored_rows
from hwgen.formats.tables.cells import as_integer
from hwgen.formats.tables.columns import Wanted, find_columns
from hwgen.formats.tables.row_index import counts_up
from hwgen.formats.tables.stored_rows import StoredRows, spool

MAX_VALUES = 1 << 28

Rows = Floats | StoredRows
Values = TypeVar("Values", bound=Rows)


@dataclass(frozen=True)
class Samples(Generic[Values]):
    """``values`` has shape (n, *shape). ``notes`` say what of the file was left out.

    ``labels`` are the file's ``y``, unchecked, if they were asked for and it has them.
    """

    values: Values
    notes: tuple[str, ...] = ()
    labels: np.ndarray | None = None


def check_samples(array: ArrayLike, shape: Shape, source: str) -> Floats:
    """Finite numbers of shape (n, *shape).

    Axes of length 1 may be missing or extra, each sample may be flat, and one may come alone.
    """
    if np.ma.is_masked(array):
        raise InputError(f"{source} has masked values. Fill them in, or remove their samples.")
    try:
        values = np.asarray(array)
        if values.dtype.kind not in "biufO":
            raise TypeError(f"its type is {values.dtype}")
        with np.errstate(invalid="ignore", over="ignore"):
            values = values.astype(np.float64, copy=False)
    except (OverflowError, TypeError, ValueError) as error:
        raise InputError(f"{source} is no array of real numbers: {error}.") from error
    _check_shape(values.shape, shape, source)
    values = values.reshape(-1, *shape)
    _check_finite(values, 0, source)
    return values


def check_count(shape: Shape, source: str) -> None:
    """For an array that has to be in memory all at once."""
    if math.prod(shape) > MAX_VALUES:
        raise InputError(f"{source} has shape {shape}, and the limit is {MAX_VALUES:,} values.")


def open_npy(stream: IO[bytes], wanted: Wanted, source: str) -> Samples[Rows]:
    """Closes the stream, unless the rows of a long array stay in it, which then own it."""
    with contextlib.ExitStack() as closing:
        found = _read_npy(closing.enter_context(stream), wanted, source)
        if isinstance(found.values, StoredRows):
            closing.pop_all()
    return found


def _read_npy(stream: IO[bytes], wanted: Wanted, source: str) -> Samples[Rows]:
    found, fortran_order, dtype = _read_header(stream, source)
    _check_type(dtype, source)
    shape, dropped = wanted.shape, _ignored_columns(found, wanted.ignore, source)
    kept = np.delete(np.arange(found[1]), dropped) if dropped else None
    left = found if kept is None else (found[0], len(kept))
    offset, size = stream.tell(), stream.seek(0, io.SEEK_END)
    if size - offset < (needed := math.prod(found) * dtype.itemsize):
        raise _damaged(source, f"its shape {found} takes {needed:,} bytes")
    _check_shape(left, shape, source)
    notes = [f"Left out column {index + 1}: as asked." for index in dropped]
    if size - offset > needed:
        notes.append(f"Left out the {size - offset - needed:,} bytes after its first array.")
    rows: Rows
    if math.prod(found) <= stored_rows.VALUES_A_BLOCK or not _fits_batch(left, shape):
        array = _read_array(stream, source)
        start = rows = check_samples(array if kept is None else array[:, kept], shape, source)
    else:
        rows = StoredRows(
            stream=stream,
            source=source,
            shape=found,
            dtype=dtype,
            offset=offset,
            fortran_order=fortran_order,
            columns=kept,
        )
        for first, block in rows.blocks():
            _check_finite(block.reshape(-1, *shape), first, source)
        start = next(rows.blocks())[1]
    if len(left) == 2 and left[1] > 1 and counts_up(start.reshape(len(start), -1)[:, 0]):
        notes.append("Read the first column as an input, though it looks like an index.")
    return Samples(rows, tuple(notes))


def open_npz(archive: zipfile.ZipFile, wanted: Wanted, source: str) -> Samples[Rows]:
    shapes = {}
    for entry in archive.namelist():
        if entry.endswith(".npy"):
            with archive.open(entry) as member:
                shapes[entry.removesuffix(".npy")] = _read_header(member, source)[0]
    name = _choose_array(shapes, wanted.shape, source)
    with archive.open(f"{name}.npy") as member:
        short = math.prod(shapes[name]) <= stored_rows.VALUES_A_BLOCK
        blocks = iter(lambda: member.read(1 << 22), b"")
        stream = io.BytesIO(member.read()) if short else spool(blocks, source)
    found = open_npy(stream, wanted, f"{source}: array {name!r}")
    others, y, notes = [other for other in shapes if other != name], None, found.notes
    if wanted.labels and (label := next((other for other in others if other in ("y", "Y")), None)):
        with archive.open(f"{label}.npy") as member:
            y = _read_array(member, f"{source}: array {label!r}")
    if others and name not in ("x", "X"):
        notes = (f"Read the array {name!r}, the only one that fits.", *notes)
    elif unread := [other for other in others if other not in ("y", "Y")]:
        notes = (f"Read the array {name!r}, and not {', '.join(map(repr, unread[:10]))}.", *notes)
    return Samples(found.values, notes, y)


def _choose_array(shapes: dict[str, Shape], shape: Shape, source: str) -> str:
    """The array called ``x``, or the only one, or else the only one that fits the shape."""
    choices = (
        [name for name in shapes if name in ("x", "X")]
        or [name for name, found in shapes.items() if _fits_batch(found, shape)]
        or [name for name, found in shapes.items() if _fits_one(found, shape) or len(shapes) == 1]
    )
    if len(choices) != 1:
        listed = ", ".join(f"{name!r} {shapes[name]}" for name in (choices or list(shapes))[:10])
        cause = "several arrays that fit" if choices else "no array that fits"
        raise InputError(
            f"{source} holds {cause} inputs of shape {shape}: {listed}. Save the samples as x."
        )
    return choices[0]


def _ignored_columns(found: Shape, ignore: Sequence[str | int], source: str) -> list[int]:
    for key in ignore:
        if len(found) != 2 or as_integer(str(key).strip()) is None:
            lacks = "names for its columns" if len(found) == 2 else f"columns, in shape {found}"
            raise InputError(
                f"--ignore-column {key} can't apply: {source} has no {lacks}. In an array, it "
                "takes the number of a column of two-dimensional data."
            )
    return sorted(find_columns([""] * found[1], ignore, source)) if ignore else []


def _check_shape(found: Shape, shape: Shape, source: str) -> None:
    if math.prod(found) <= 0:
        raise InputError(f"{source} holds no samples.")
    if _fits_batch(found, shape) or _fits_one(found, shape):
        return
    message = f"{source} has shape {found}, and the model takes (n, {', '.join(map(str, shape))})."
    if sorted(_core(found[1:])) == sorted(_core(shape)) or _fits_one(found[:-1], shape):
        message += " Its axes seem to be in another order: transpose it."
    elif len(found) == 2 and 0 < found[1] - math.prod(shape) <= 3:
        message += " Leave out a label's column with --ignore-column and its number."
    raise InputError(message)


def _check_finite(values: Floats, first_row: int, source: str) -> None:
    if not (finite := np.isfinite(values)).all():
        row, *place = map(int, np.unravel_index(finite.argmin(), values.shape))
        cause = "NaN" if np.isnan(values[(row, *place)]) else "infinity"
        raise InputError(
            f"{source}: row {first_row + row} (counting from 0) holds {cause}, at index "
            f"{[first_row + row, *place]}. Fill it in, or remove the row."
        )


def _core(shape: Shape) -> Shape:
    return tuple(length for length in shape if length != 1)


def _fits_one(found: Shape, shape: Shape) -> bool:
    return _core(found) in (_core(shape), (math.prod(shape),))


def _fits_batch(found: Shape, shape: Shape) -> bool:
    return bool(found) and _fits_one(found[1:], shape)


def _read_header(stream: IO[bytes], source: str) -> tuple[Shape, bool, np.dtype]:
    """The shape, whether the order is Fortran's, and the type."""
    formats = np.lib.format
    try:
        first = formats.read_magic(stream) == (1, 0)
        read = formats.read_array_header_1_0 if first else formats.read_array_header_2_0
        return read(stream)
    except (SyntaxError, TypeError, ValueError, tokenize.TokenError) as error:
        raise _damaged(source, error) from error


def _check_type(dtype: np.dtype, source: str) -> None:
    if dtype.hasobject:
        raise InputError(
            f"{source} holds pickled objects, which can run code when loaded. "
            "Save plain numbers: np.save(path, np.asarray(x, float))."
        )
    if dtype.kind not in "biuf":
        raise InputError(f"{source} is no array of real numbers: its type is {dtype}.")


def _read_array(stream: IO[bytes], source: str) -> np.ndarray:
    stream.seek(0)
    shape, _, dtype = _read_header(stream, source)
    _check_type(dtype, source)
    check_count(shape, source)
    stream.seek(0)
    try:
        return np.lib.format.read_array(stream, allow_pickle=False)
    except (OverflowError, ValueError) as error:
        raise _damaged(source, error) from error


def _damaged(source: str, error: Exception | str) -> InputError:
    return InputError(f"{source} is damaged or truncated ({error}). Copy or save it again.")
