"""CSV and its relatives give the same samples however they were saved, or a message."""

import numpy as np
import pytest

from hwgen.errors import InputError
from hwgen.formats.tables import read_samples, read_table, read_text

VALUES = [[0.812, -5, 1250.5], [1.204, 0.125, 980], [0.75, 2e-3, 7]]
PLAIN = "0.812,-5,1250.5\n1.204,0.125,980\n0.75,2e-3,7\n"
NAMED = "rr,größe,sd\n" + PLAIN
GERMAN = NAMED.replace(",", ";").replace(".", ",")


def with_column(cells, *, first=False, table=NAMED):
    pairs = zip(table.splitlines(), cells, strict=True)
    return "".join(f"{cell},{line}\n" if first else f"{line},{cell}\n" for line, cell in pairs)


@pytest.fixture
def read(tmp_path):
    def read(text, shape=(3,), encoding="utf-8", **options):
        (tmp_path / "x.csv").write_bytes(text.encode(encoding))
        return read_samples(tmp_path / "x.csv", shape, **options)

    return read


SAME = {
    "plain": PLAIN,
    "header": NAMED,
    "no last newline": PLAIN.strip(),
    "windows": NAMED.replace("\n", "\r\n") + "\x1a",
    "old mac": NAMED.replace("\n", "\r"),
    "doubled returns": NAMED.replace("\n", "\r\r\n"),
    "tabs": NAMED.replace(",", "\t"),
    "bars": NAMED.replace(",", "|"),
    "aligned with spaces": "  " + PLAIN.replace(",", "   "),
    "spaces after commas": NAMED.replace(",", ", "),
    "semicolons": NAMED.replace(",", ";"),
    "decimal commas": GERMAN,
    "decimal commas, no header": GERMAN.partition("\n")[2],
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "quoted decimal commas": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "german thousands": GERMAN.replace("1250", "1.250"),
    "french thousands": GERMAN.replace("1250", "1\u202f250"),
    "english thousands": NAMED.replace("1250.5", '"1,250.5"'),
    "typographic minus": NAMED.replace("-5", "−5"),
    "numbers kept as text": NAMED.replace("980", "'980").replace("0.75", '="0.75"'),
    "excel's hint": "sep=;\n" + GERMAN,
    "title": "Night 3, patient 7\nRate,250\n\n" + NAMED,
    "padded title, no header": "Night 3,,\n" + PLAIN,
    "units": "rr,n,sd\n(s),-,(ms)\n" + PLAIN,
    "units that are mostly dashes": "rr,n,sd\n-,-,ms\n" + PLAIN,
    "heading over two lines": '"rr\n(s)",n,sd\n' + PLAIN,
    "empty rows": NAMED.replace("\n", "\n,,\n\n"),
    "trailing commas": NAMED.replace("\n", ",\n"),
    "empty first column": with_column([""] * 4, first=True),
    "savetxt": "# rr n sd\n" + PLAIN.replace(",", " "),
    "comment between rows": NAMED.replace("\n1.204", "\n# 1,2,3\n1.204"),
    "repeated header": NAMED.replace("\n1.204", "\nrr,größe,sd\n1.204"),
    "footer": NAMED + "\nExported on Monday\n",
    "total": with_column(["who", "a", "b", "c"], first=True) + "Total,1,2,3\n",
    "named label": with_column(["Label", 0, 1, 0]),
    "label y": with_column(["y", 0, 1, 0]),
    "label in words": with_column(["N", "A", "N"], table=PLAIN),
    "dates": with_column(["when", *["2024-01-02 10:00"] * 3], first=True),
    "dates in words": with_column(["when", *["2 January 2024"] * 3], first=True),
    "label y first": with_column(["y", 0, 1, 0], first=True),
    "times": with_column(["time_s", 0.5, 1, 1.5], first=True),
    "pandas index": with_column(["", 0, 1, 2], first=True),
    "shuffled pandas index": with_column(["", 17, 4, 9], first=True),
    "pandas column numbers": "0,1,2\n" + PLAIN,
    "pandas with everything": with_column(
        ["", 0, 1, 2], first=True, table=with_column(["label", 0, 1, 0], table="0,1,2\n" + PLAIN)
    ),
    "r row names": "rr,n,sd\n" + with_column(['"1"', '"2"', '"3"'], first=True, table=PLAIN),
}


@pytest.mark.parametrize("form", SAME)
def test_same_samples(read, form):
    assert read(SAME[form]).values.tolist() == VALUES


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, tmp_path, encoding):
    assert read(GERMAN, encoding=encoding).values.tolist() == VALUES
    assert read_text(tmp_path / "x.csv") == GERMAN
    assert read_table(tmp_path / "x.csv").names == ("rr", "größe", "sd")


@pytest.mark.parametrize(
    ("header", "encoding"),
    [("心拍数,間隔,標準偏差", "shift_jis"), ("пульс,интервал,разброс", "cp1251")],
)
def test_other_code_pages(read, header, encoding):
    assert read(f"{header}\n{PLAIN}", encoding=encoding).values.tolist() == VALUES


def test_notes_say_what_was_left_out(read):
    assert read(NAMED).notes == ()
    assert read("Night 3\n" + with_column(["label", 0, 1, 0]).replace("\n1", "\n,,,\n1")).notes == (
        "Left out row 1 above the table.",
        "Left out the empty row 4.",
        "Left out column 4 ('label'): a label.",
    )


def test_a_gap_in_a_lone_column_is_pointed_out(read):
    assert read('rr\n""\n790\n\n812\n', (1,)).notes == ("Left out the empty rows 2, 4.",)


def test_an_index_that_fills_the_shape_is_pointed_out(read):
    (note,) = read("time,a\n1,5\n2,3\n3,8\n4,1\n", (2,)).notes
    assert "column 1 ('time') as an input" in note


@pytest.mark.parametrize("key", ["apnea", "Apnea ", "4", 4, "-1"])
def test_a_numeric_column_must_be_named(read, key):
    text = with_column(["apnea", 0, 1, 0])
    with pytest.raises(InputError, match=r"has 4 values.*takes 3.*--ignore-column 'apnea'"):
        read(text)
    assert read(text, ignore_columns=[key]).values.tolist() == VALUES


def test_unknown_column(read):
    with pytest.raises(InputError, match=r"no column 'lable'.*'rr', 'größe', 'sd'"):
        read(NAMED, ignore_columns=["lable"])


@pytest.mark.parametrize(
    ("text", "shape", "expected"),
    [
        ("1,2,3,4\n5,6,7,8\n", (2, 2), [[[1, 2], [3, 4]], [[5, 6], [7, 8]]]),
        ("0,1,2,3\n4,5,6,7\n", (4,), [[0, 1, 2, 3], [4, 5, 6, 7]]),
        ("1,2,3,4\n5.5,6,7,8\n", (4,), [[1, 2, 3, 4], [5.5, 6, 7, 8]]),
        ("0,1\n1,1\n1,0\n", (2,), [[0, 1], [1, 1], [1, 0]]),
        ("x,y\n1,0\n2,1\n", (2,), [[1, 0], [2, 1]]),
        ("t,a,b\n0,1,2\n1,3,4\n2,5,6\n", (3, 2), [[[1, 2], [3, 4], [5, 6]]]),
        ("ecg\n1\n2\n3\n", (3, 1), [[[1], [2], [3]]]),
        ("rr\n0,8\n1,25\n", (1,), [[0.8], [1.25]]),
        ("0,8\n1\n1,25\n", (3,), [[0.8, 1, 1.25]]),
        ("1,5;2,5\n", (2,), [[1.5, 2.5]]),
        ("1,234;5\n", (2,), [[1.234, 5]]),
        ("1.234;5.678\n", (2,), [[1.234, 5.678]]),
        ("100,200,300\n", (3,), [[100, 200, 300]]),
        ("a,b\nTrue,2\nFALSE,3\n", (2,), [[1, 2], [0, 3]]),
        ("0,5,6\n1,7,8\n2,9,1\n3,2,2\n", (2,), [[5, 6], [7, 8], [9, 1], [2, 2]]),
    ],
)
def test_layouts(read, text, shape, expected):
    assert read(text, shape).values.tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("a,b,c\n", "no rows of numbers"),
        (NAMED.replace("0.125", "NaN"), r"row 3, column 2 \('größe'\) holds 'NaN'"),
        (NAMED.replace("0.125", "1e999"), "row 3, column 2 .*infinite"),
        (NAMED.replace("0.125", ""), "row 3, column 2 .* is empty"),
        (NAMED.replace("0.125", "1_2"), "row 3, column 2 .*'1_2', which is not a number"),
        ("\n\n" + PLAIN.replace("980", "#DIV/0!"), "row 4, column 3 holds '#DIV/0!'"),
        (PLAIN.replace("0.812", "O.812"), "row 1, column 1 holds 'O.812'"),
        (PLAIN.replace("0.812", "#N/A"), "row 1, column 1 holds '#N/A'"),
        ("nan,nan,nan\n" + PLAIN, "row 1, column 1 holds 'nan'"),
        ("0.5\n" + PLAIN, "row 1 has 1 cells, and the other rows have 3"),
        (PLAIN + "0.5,0.", "row 4 has 2 cells"),
        (PLAIN.replace("980", "9,80"), "row 2 has 4 cells"),
        (NAMED.replace("1.204", '"1.204'), "row 3 opens a quote"),
        (GERMAN.replace("0,75", "0.75"), "row 4, column 1 .*either decimal points or"),
        ("1.234;987;5\n", "row 1, column 1 holds '1.234'.*decimals or thousands"),
        ("1,234\t987\t5\n", "row 1, column 1 holds '1,234'.*decimals or thousands"),
        ("0,1,2\n512,498,530\n", "row 1 .*could be column names or a sample"),
        (with_column([0, 1, 0], table=PLAIN), "has 4 values.*--ignore-column 4"),
        ("a,b,label\n" + PLAIN, r"has 2 values \(without column 3 \('label'\).*rename"),
        ("age,sex,bmi,ill\n50,f,22,0\n", r"row 2, column 2 \('sex'\) holds text amid"),
        ("w,x,y,z\n1,2,3,4\n", "has 4 values"),
        ("5 mV,1,2,0\n6 mV,3,4,1\n", "has 4 values"),
        ("1,2\n3,4\n5,6\n", "has 2 values.*transpose"),
        ("a\0b\1\2\3 and more that is not text", "is not text"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=f"x.csv.*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rr\nabout 812\n790\n", "row 2.*not a number"),
        ("0,8\n1,25\n", "has 2 values"),
        ("0\n0.5\n0.25\n", "column names or a sample"),
    ],
)
def test_one_ambiguous_column(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, (1,))


@pytest.mark.parametrize("seed", range(40))
def test_random_table_in_a_random_dialect(read, seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(0, 10.0 ** rng.integers(-6, 6), (rng.integers(1, 150), rng.integers(2, 70)))
    delimiter, mark = [",.", ";,", ";.", "\t.", "\t,", " ."][seed % 6]
    lines = [delimiter.join(map(repr, row)).replace(".", mark) for row in values.tolist()]
    header = [delimiter.join(f"f{index}" for index in range(values.shape[1]))] * rng.integers(2)
    samples = read("\n".join(header + lines), values.shape[1:])
    np.testing.assert_array_equal(samples.values, values)
