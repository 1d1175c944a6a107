from datetime import datetime, timedelta

import numpy as np
import pytest

from hwgen.errors import InputError
from hwgen.formats.rr.text import read_intervals
from tests.datasets.nights import make_beats

BEATS = make_beats([1, 1, 1], rr=0.95)
RR = np.diff(BEATS).round(2)
MIDNIGHT = datetime(2024, 3, 1, 23, 59)


def lines(form, header="", rows=slice(None)):
    """``form`` may name s, ms, bpm, number, and the interval's start, end and clock time."""
    rendered = [
        form.format(
            s=s,
            ms=round(1000 * s),
            bpm=round(60 / s),
            number=number,
            start=end - s,
            end=end,
            clock=MIDNIGHT + timedelta(seconds=end),
        )
        for number, (s, end) in enumerate(zip(RR, BEATS[1:], strict=True), 1)
    ]
    return "\n".join([*header.splitlines(), *np.array(rendered)[rows]]) + "\n"


def read(tmp_path, content, ignore=()):
    path = tmp_path / "night.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_intervals(path, ignore, 46)


ORDINARY = {
    "seconds": lines("{s}"),
    "milliseconds": lines("{ms}"),
    "numpy": lines("{s:.18e}", "# rr"),
    "bom and crlf": lines("{ms}", "RR (ms)").replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lines("{s}", "Night 1\nRR [s]").encode("utf-16"),
    "decimal commas": lines("{s:.3f}", "RR").replace(".", ","),
    "bare decimal commas": lines("{s:.3f}").replace(".", ","),
    "bare short decimal commas": lines("{s}").replace(".", ","),
    "milliseconds with decimal commas": lines("{ms},0"),
    "thousands": lines('"{ms:,}"', "RR"),
    "one line": lines("{ms}").replace("\n", " "),
    "time first": lines("{end:.2f},{s}"),
    "time of the start": lines("{start:.2f}\t{ms}", "time\tIBI"),
    "semicolons": lines("{end:.2f};{s}", "Zeit;RR").replace(".", ","),
    "numbered": lines("{number},{ms}"),
    "heart rate beside": lines("{ms},{bpm}"),
    "clock over midnight": lines("{clock:%Y-%m-%dT%H:%M:%S.%f};{ms}", "Timestamp;RR-interval [ms]"),
    "coarse 12-hour clock": lines("{clock:%I:%M:%S %p},{ms}", "time,rr"),
    "flags": lines("{s},N,1", "rr,kind,valid"),
    "units between spaces": lines("{end:.2f} {ms}", "time (s) RR (ms)"),
    "a number in the heading": lines("{ms}", "RR of night 3 (ms)"),
    "dates with spaces": lines("{clock:%d %b %Y %H:%M:%S},{ms}", "time,rr"),
    "dates and tabs": lines("{clock:%d %b %Y %H:%M:%S}\t{ms}"),
    "beat times": "0.00\n" + lines("{end:.2f}"),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_files_give_the_same_beats(tmp_path, name):
    assert read(tmp_path, ORDINARY[name]).beats == pytest.approx(BEATS, abs=1e-6)


@pytest.mark.parametrize("form", ["{end:.2f},{s}", "{start:.2f},{ms}", "{clock:%H:%M:%S.%f},{ms}"])
def test_a_time_column_shows_a_dropout(tmp_path, form):
    kept = np.r_[:50, 130 : len(RR)]
    found = read(tmp_path, lines(form, "time,rr", kept))
    assert found.beats == pytest.approx(np.delete(BEATS, np.r_[51:130]), abs=1e-6)
    assert "with 1 gap" in found.notes[-1]


def test_one_long_interval_is_a_gap(tmp_path):
    found = read(tmp_path, lines("{s}") + "600\n" + lines("{s}"))
    assert found.beats[-1] == pytest.approx(2 * BEATS[-1] + 600)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lines("{s}") + lines("{ms}"), rf"row {len(RR) + 1} .* one unit"),
        (lines("{ms}") + "0.81\n", rf"row {len(RR) + 1} .* one unit"),
        (lines("{bpm}"), "no R-R intervals in either unit"),
        (lines("{s}", "RR (ms)"), "in milliseconds, as its name says"),
        (lines("{ms}", "RR (samples)"), "rate is unknown"),
        ("0.8\n-0.8\n0.9\n", "row 2 .* above zero"),
        ("0.8\n0.8\nnan\n0.9\n", "row 3"),
        ("0.8\n0.8\nlost\n0.9\n", "row 3"),
        (lines("{ms},{ms}"), "column 1 and column 2 could each"),
        (lines("{number}"), "no R-R intervals"),
        (lines("{end:.2f},{bpm}", "t,hr"), "none of the 2 columns"),
        (lines("{number}.5e-1,{s}", "time,rr"), "doesn't advance"),
        (lines("{end:.2f},{s}", rows=np.r_[:90, 50:150]), "row 91 is .* earlier"),
        (lines("{s}") + "1e9\n", "over 31 days"),
        (lines("{s},7,7,7,7"), "call it RR"),
        ("", "empty"),
        (lines("{ms}") + "812 798\n", "several intervals"),
    ],
    ids=range(17),
)
def test_doubtful_files_are_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_ignoring_a_column_settles_the_doubt(tmp_path):
    found = read(tmp_path, lines("{ms},{s}", "rr_ms,rr_s"), ["rr_s"])
    assert found.beats == pytest.approx(BEATS)


@pytest.mark.parametrize("rows", [1, 3])
def test_ready_inputs_are_left_to_the_table_reader(tmp_path, rows):
    assert read(tmp_path, (",".join(["-1.5", "0.8"] * 23) + "\n") * rows) is None
