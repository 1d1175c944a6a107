"""Samples from NumPy: arrays in memory, ``.npy`` and ``.npz``. Never a pickle."""

import io
import math
import tokenize
import zipfile
from typing import IO

import numpy as np
from numpy.typing import ArrayLike

from hwgen.arrays import Floats, Shape
from hwgen.errors import InputError

NPY_SIGNATURE = b"\x93NUMPY"
MAX_VALUES = 1 << 28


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
    if values.size == 0:
        raise InputError(f"{source} holds no samples.")
    if not (_fits_batch(values.shape, shape) or _fits_one(values.shape, shape)):
        raise InputError(f"{source} has shape {values.shape}, {_expected(values.shape, shape)}")
    values = values.reshape(-1, *shape)
    finite = np.isfinite(values)
    if not finite.all():
        first = tuple(map(int, np.unravel_index(finite.argmin(), values.shape)))
        cause = "NaN" if np.isnan(values[first]) else "infinity"
        raise InputError(
            f"{source}: row {first[0]} (counting from 0) holds {cause}, at index {list(first)}. "
            "Fill it in, or remove the row."
        )
    return values


def read_npy(data: bytes, source: str) -> np.ndarray:
    return _read_array(io.BytesIO(data), source)


def read_npz(archive: zipfile.ZipFile, shape: Shape, source: str) -> tuple[str, np.ndarray]:
    """The array called ``x``, or the only one, or else the only one that fits the shape."""
    shapes = {}
    for entry in archive.namelist():
        if entry.endswith(".npy"):
            with archive.open(entry) as stream:
                shapes[entry.removesuffix(".npy")] = _read_header(stream, source)[0]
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
    with archive.open(f"{choices[0]}.npy") as stream:
        return choices[0], _read_array(stream, f"{source}: array {choices[0]!r}")


def _core(shape: Shape) -> Shape:
    return tuple(length for length in shape if length != 1)


def _fits_one(found: Shape, shape: Shape) -> bool:
    return _core(found) in (_core(shape), (math.prod(shape),))


def _fits_batch(found: Shape, shape: Shape) -> bool:
    return bool(found) and _fits_one(found[1:], shape)


def _expected(found: Shape, shape: Shape) -> str:
    message = f"and the model takes (n, {', '.join(map(str, shape))})."
    if sorted(_core(found[1:])) == sorted(_core(shape)) or _fits_one(found[:-1], shape):
        return f"{message} Its axes seem to be in another order: transpose it."
    if len(found) == 2 and 0 < found[1] - math.prod(shape) <= 3:
        return f"{message} Leave out a label's column with --ignore-column and its number."
    return message


def _read_header(stream: IO[bytes], source: str) -> tuple[Shape, np.dtype]:
    formats = np.lib.format
    try:
        first = formats.read_magic(stream) == (1, 0)
        read = formats.read_array_header_1_0 if first else formats.read_array_header_2_0
        shape, _, dtype = read(stream)
    except (SyntaxError, TypeError, ValueError, tokenize.TokenError) as error:
        raise _damaged(source, error) from error
    return shape, dtype


def _read_array(stream: IO[bytes], source: str) -> np.ndarray:
    shape, dtype = _read_header(stream, source)
    if dtype.hasobject:
        raise InputError(
            f"{source} holds pickled objects, which can run code when loaded. "
            "Save plain numbers: np.save(path, np.asarray(x, float))."
        )
    if dtype.kind not in "biuf":
        raise InputError(f"{source} is no array of real numbers: its type is {dtype}.")
    if math.prod(shape) > MAX_VALUES:
        raise InputError(f"{source} has shape {shape}, and the limit is {MAX_VALUES:,} values.")
    stream.seek(0)
    try:
        return np.lib.format.read_array(stream, allow_pickle=False)
    except (OverflowError, ValueError) as error:
        raise _damaged(source, error) from error


def _damaged(source: str, error: Exception) -> InputError:
    return InputError(f"{source} is damaged or truncated ({error}). Copy or save it again.")
