"""Columns that are named like a model's features go by name, and a row index is never data."""

import numpy as np
import pytest

from hwgen.errors import InputError
from hwgen.formats.tables import read_samples

FEATURES = ("gaps", "level_around", "pace_-14s", "pace_+14s")
X = np.random.default_rng(0).normal(size=(5, 4)).round(3)


@pytest.fixture
def read(tmp_path):
    def read(header, values, features=FEATURES, **options):
        np.savetxt(tmp_path / "x.csv", values, "%g", ",", header=header, comments="")
        return read_samples(tmp_path / "x.csv", (4,), features=features, **options)

    return read


@pytest.mark.parametrize(
    "header",
    [
        "pace_+14s,pace_-14s,level_around,gaps",
        "Pace +14S,Pace -14S,Level Around,Gaps",
        "pace-+14s,pace--14s,levelAround (s), GAPS",
        "pace14s,pace −14 s,level.around,gaps",
    ],
)
def test_names_in_any_order_and_spelling(read, header):
    np.testing.assert_array_equal(read(header, X[:, ::-1]).values, X)


@pytest.mark.parametrize("twins", ["pace_.14s,pace_.14s.1", "pace__14s,pace__14s_1"])
def test_names_that_r_or_matlab_made_alike_count_only_in_order(read, twins):
    np.testing.assert_array_equal(read(f"gaps,level_around,{twins}", X).values, X)
    with pytest.raises(InputError, match="lacks 'pace_-14s', 'pace_\\+14s'"):
        read(f"{twins},gaps,level_around", X)


def test_other_columns_beside_all_the_features_are_left_out(read):
    samples = read(",".join(["age", *FEATURES]), np.c_[X[:, 1], X])
    np.testing.assert_array_equal(samples.values, X)
    assert samples.notes == ("Left out column 1 ('age'): no feature of the model.",)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("level_arond,gaps,pace_-14s,pace_+14s", r"column 1 \('level_arond'\), perhaps 'level_aro"),
        ("gaps,age,pace_-14s,pace_+14s", r"lacks 'level_around'.*column 2 \('age'\)"),
        ("f_level_around,f_gaps,f_pace_-14s,f_pace_+14s", "perhaps 'level_around'"),
        ("gaps,gaps,pace_-14s,pace_+14s", "repeats a feature's name"),
    ],
)
def test_a_header_like_the_features_is_never_read_by_position(read, header, message):
    with pytest.raises(InputError, match=message):
        read(header, X)


def test_reading_by_position_is_said(read):
    assert "aren't the model's features" in read("a,b,c,d", X).notes[0]
    assert "numbered otherwise" in read("x1,x10,x11,x2", X, ()).notes[0]


@pytest.mark.parametrize(
    ("name", "index"),
    [
        ("", [7, 2, 9, 4, 0]),
        ("Unnamed: 0.1", range(5)),
        ("row", range(1, 6)),
        (None, range(40, 45)),
    ],
)
def test_a_row_index_never_makes_up_for_a_missing_column(read, name, index):
    header = "" if name is None else f"{name},a,b,c,d"
    np.testing.assert_array_equal(read(header, np.c_[index, X], ()).values, X)
    with pytest.raises(InputError, match="3 values"):
        read(header[:-2], np.c_[index, X[:, :3]], ())


def test_labels(read, tmp_path):
    y = X[:, 0] + 1
    for header in ("a,b,c,d,y", ",".join([*FEATURES, "Y"])):
        samples = read(header, np.c_[X, y], labels=True)
        np.testing.assert_allclose(np.c_[samples.values, samples.labels], np.c_[X, y])
    assert read("a,b,c,y", X, labels=True).labels is None
    assert read("a,b,c,d,y", np.c_[X, y], labels=True, ignore_columns=["y"]).labels is None
    np.savez(tmp_path / "x.npz", x=X, y=y)
    np.testing.assert_array_equal(read_samples(tmp_path / "x.npz", (4,), labels=True).labels, y)


def test_one_sample_with_its_names_beside_it(tmp_path):
    lines = [f"{name},{value}\n" for name, value in zip(FEATURES, X[0], strict=True)]
    (path := tmp_path / "x.csv").write_text("".join(lines))
    np.testing.assert_array_equal(read_samples(path, (4,), features=FEATURES).values, X[:1])
    path.write_text("".join(lines[::-1]))
    with pytest.raises(InputError, match="rows are named like the model's features"):
        read_samples(path, (4,), features=FEATURES)
