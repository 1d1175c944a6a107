"""A long file is read in blocks, to the same values and refusals as a short one."""

import tracemalloc

import numpy as np
import pytest

from hwgen.errors import InputError
from hwgen.formats.tables import files, long_text, read_samples, stored_rows
from hwgen.formats.tables.stored_rows import StoredRows

X = np.random.default_rng(0).normal(0, 50, (400, 3, 2)).round(2)
LINES = [",".join(map(repr, row)) for row in X.reshape(-1, 6).tolist()]
PLAIN = "a,b,c,d,e,größe\n" + "\n".join(LINES) + "\n"
INDEXED = ",a,b,c,d,e,f,label\n" + "".join(f'"{i}",{line},N\n' for i, line in enumerate(LINES))
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(files, "LONG_TEXT_BYTES", 2000)
    monkeypatch.setattr(long_text, "CHARACTERS_A_BLOCK", 1500)
    monkeypatch.setattr(stored_rows, "VALUES_A_BLOCK", 500)


def assert_stays_on_disk(path, **options):
    rows = files.open_samples(path, files.Wanted((3, 2), options.get("ignore_columns", ()))).values
    assert isinstance(rows, StoredRows)
    chosen = np.array([399, 3, 200, 4])
    np.testing.assert_array_equal(rows[chosen], X.reshape(-1, 6)[chosen])
    np.testing.assert_array_equal(read_samples(path, (3, 2), **options).values, X)


TEXTS = {
    "plain": PLAIN.encode(),
    "utf-16": PLAIN.replace("\n", "\r\n").encode("utf-16"),
    "german": GERMAN.encode("cp1252"),
    "spaces": PLAIN.replace(",", "  ").encode("utf-8-sig"),
    "index and label": INDEXED.encode(),
    "trailing commas": PLAIN.replace("\n", ",\n").encode(),
    "comment and footer": (INDEXED.replace('"200"', '#,1,2,3,4,5,6,N\n"200"') + "Done\n").encode(),
    "repeated header": PLAIN.replace(LINES[200], f"\na,b,c,d,e,größe\n{LINES[200]}").encode(),
}


@pytest.mark.parametrize("form", TEXTS)
def test_long_text(tmp_path, form):
    (tmp_path / "x.csv").write_bytes(TEXTS[form])
    assert_stays_on_disk(tmp_path / "x.csv")


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        (PLAIN, "1,2,nan,4,5,6", "row 202, column 3 .*'nan'"),
        (PLAIN, "1,2,3,4,5,6,7", "row 202 has 7 cells"),
        (PLAIN, "1,2,3,4,5", "row 202 has 5 cells"),
        (GERMAN, "1;2;3.5;4;5;6", "row 202, column 3 .*decimal points or decimal commas"),
    ],
    ids=range(4),
)
def test_a_fault_far_down_is_found(tmp_path, text, line, message):
    lines = text.splitlines()
    (tmp_path / "x.csv").write_text("\n".join([*lines[:201], line, *lines[201:]]))
    with pytest.raises(InputError, match=message):
        files.open_samples(tmp_path / "x.csv", files.Wanted((3, 2)))


@pytest.mark.parametrize("array", [X, np.asfortranarray(X), X.astype(">f8").reshape(-1, 6)])
def test_long_arrays(tmp_path, array):
    np.save(tmp_path / "x.npy", array)
    np.savez_compressed(tmp_path / "x.npz", x=array)
    assert_stays_on_disk(tmp_path / "x.npy")
    assert_stays_on_disk(tmp_path / "x.npz")


def test_a_long_array_with_a_label_or_a_fault(tmp_path):
    np.save(path := tmp_path / "x.npy", np.c_[X.reshape(-1, 6), np.full(400, np.nan)])
    assert_stays_on_disk(path, ignore_columns=[-1])
    np.save(path, np.where(X[300, 1, 0] == X, np.inf, X))
    with pytest.raises(InputError, match=r"row 300 .*infinity, at index \[300, 1, 0\]"):
        files.open_samples(path, files.Wanted((3, 2)))


def test_memory_does_not_grow_with_the_table(tmp_path):
    (tmp_path / "x.csv").write_text("\n".join(LINES * 100))
    tracemalloc.start()
    try:
        assert len(files.open_samples(tmp_path / "x.csv", files.Wanted((3, 2))).values) == 40_000
        assert tracemalloc.get_traced_memory()[1] < 100 * X.nbytes / 4
    finally:
        tracemalloc.stop()
