"""Arrays in memory, .npy, .npz and .xlsx."""

import datetime
import pickle

import numpy as np
import openpyxl
import pytest

from hwgen.errors import InputError
from hwgen.formats.tables import arrays, check_samples, files, read_samples, text

X = np.arange(30.0).reshape(5, 3, 2) / 4
SHAPE = (3, 2)
ROWS = X.reshape(5, 6).tolist()


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "array", [X, X.tolist(), X.reshape(5, 6), X[:, :, None], np.asfortranarray(X), X.astype(">f2")]
)
def test_forms_of_a_batch(array):
    values = check_samples(array, SHAPE, "x")
    assert values.dtype == np.float64
    np.testing.assert_array_equal(values, X)


def test_one_sample_alone():
    np.testing.assert_array_equal(check_samples(X[1], SHAPE, "x"), X[1:2])
    assert check_samples([1, 2, 3], (1,), "x").shape == (3, 1)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (X.transpose(0, 2, 1), r"shape \(5, 2, 3\), and the model takes \(n, 3, 2\).*transpose"),
        (X.ravel(), r"shape \(30,\)"),
        (X[:0], "no samples"),
        (np.where(X == 5, np.nan, X), r"row 3 .*NaN, at index \[3, 1, 0\]"),
        (np.where(X == 5, -np.inf, X), "row 3 .*infinity"),
        (np.ma.masked_equal(X, 5), "masked"),
        (X * 1j, "no array of real numbers"),
        ([[1, 2], [3]], "no array of real numbers"),
        ("text", "no array of real numbers"),
    ],
)
def test_unusable_arrays(array, message):
    with pytest.raises(InputError, match=f"calibration.*{message}"):
        check_samples(array, SHAPE, "calibration")


def test_npy_by_content_and_with_a_label(tmp_path):
    np.save(tmp_path / "x.npy", np.c_[ROWS, np.ones(5)])
    path = (tmp_path / "x.npy").rename(tmp_path / "x.csv")
    with pytest.raises(InputError, match="--ignore-column"):
        read_samples(path, SHAPE)
    np.testing.assert_array_equal(read_samples(path, SHAPE, ignore_columns=["7"]).values, X)


@pytest.mark.parametrize(
    "content",
    [
        {"x": X, "y": np.arange(5)},
        {"X": X, "noisy": X + 1},
        {"specs": X, "labels": np.arange(5), "mean": X[0]},
        {"x": X, "names": np.array([{}], object)},
    ],
)
def test_npz(tmp_path, content):
    np.savez_compressed(tmp_path / "x.npz", **content)
    np.testing.assert_array_equal(read_samples(tmp_path / "x.npz", SHAPE).values, X)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"train": X, "test": X}, "several arrays.*'train'.*'test'"),
        ({"a": X.T, "b": X.T}, r"no array that fits.*'a' \(2, 3, 5\)"),
        ({"x": X.T, "other": X}, "array 'x' has shape"),
        ({"x": X.astype(object)}, "pickled"),
    ],
)
def test_unusable_npz(tmp_path, content, message):
    np.savez(tmp_path / "x.npz", **content)
    with pytest.raises(InputError, match=message):
        read_samples(tmp_path / "x.npz", SHAPE)


def test_workbook_as_people_keep_it(tmp_path):
    day = datetime.date(2024, 1, 2)
    rows = [[None, day, *row, index % 2] for index, row in enumerate(ROWS)]
    rows[1][3] = "1,75"
    header = [None, "day", *"abcdef", "Class"]
    path = save_workbook(
        tmp_path / "x.xlsx",
        about=[["Version", 2]],
        data=[["Night 3"], [], header, *rows[:2], [], *rows[2:]],
        hidden=ROWS,
    )
    samples = read_samples(path, SHAPE)
    np.testing.assert_array_equal(samples.values, X)
    assert "Read only the sheet 'data'." in samples.notes


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"train": ROWS, "test": ROWS}, "several sheets"),
        ({"empty": []}, "no visible sheet with numbers"),
        ({"data": [[], *ROWS, [1, "=A2", 3, 4, 5, 6]]}, "row 7, column 2 is empty"),
        ({"data": [*ROWS, [1, "#DIV/0!", 3, 4, 5, 6]]}, "row 6, column 2"),
        ({"data": [*ROWS, *[[]] * 2000, {"XFD": 1}]}, "spans 2,006 rows and 16,384 columns"),
    ],
)
def test_unusable_workbooks(tmp_path, sheets, message):
    with pytest.raises(InputError, match=message):
        read_samples(save_workbook(tmp_path / "x.xlsx", **sheets), SHAPE)


@pytest.mark.parametrize("share", [0.03, 0.5, 0.98])
def test_truncated_files(tmp_path, share):
    np.save(tmp_path / "x.npy", X)
    np.savez(tmp_path / "x.npz", x=X)
    for path in (
        tmp_path / "x.npy",
        tmp_path / "x.npz",
        save_workbook(tmp_path / "x.xlsx", a=ROWS),
    ):
        path.write_bytes(path.read_bytes()[: int(path.stat().st_size * share)])
        with pytest.raises(InputError, match="truncated"):
            read_samples(path, SHAPE)


def test_other_files(tmp_path):
    (tmp_path / "x.npy").write_bytes(pickle.dumps(X))
    for name, message in [("x.npy", "is a pickle"), ("absent", "No such file"), ("", "directory")]:
        with pytest.raises(InputError, match=message):
            read_samples(tmp_path / name, SHAPE)


@pytest.mark.parametrize(
    ("module", "limit"),
    [(text, "MAX_FILE_BYTES"), (files, "MAX_UNPACKED_BYTES"), (arrays, "MAX_VALUES")],
)
def test_limits(tmp_path, monkeypatch, module, limit):
    np.savez(tmp_path / "x.npz", x=X)
    monkeypatch.setattr(module, limit, 20)
    with pytest.raises(InputError, match=r"limit (of|is) 20 "):
        read_samples(tmp_path / "x.npz", SHAPE)
