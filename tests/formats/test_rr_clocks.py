"""Time stamps beside R-R intervals show the gaps that there are, and no others."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from hwgen.errors import InputError
from hwgen.formats.rr.text import read_intervals
from tests.datasets.nights import make_beats

BEATS = make_beats([0, 1] * 6, rr=0.93)
MS = np.diff(BEATS * 1000).round().astype(int)
ENDS = BEATS[1:]
START = datetime(2025, 3, 1, 23, 55, 17)
EPOCH = 1_700_000_000
ALL, KEPT = np.arange(len(MS)), np.r_[:200, 450 : len(MS)]


@pytest.fixture
def read(tmp_path):
    def read(header, *columns, rows=ALL):
        lines = [",".join(f'"{cell}"' for cell in row) for row in zip(*columns, strict=True)]
        (tmp_path / "rr.csv").write_text("\n".join([header, *np.array(lines)[rows]]) + "\n")
        return read_intervals(tmp_path / "rr.csv", (), 46)

    return read


def stamps(form, seconds=ENDS):
    return [f"{START + timedelta(seconds=float(s)):{form}}" for s in seconds]


def in_packets(period):
    return np.ceil(ENDS / period) * period


def with_stalls(times, *stalls):
    """What is due during a stall arrives at its end."""
    for start, length in stalls:
        times = np.where((times >= start) & (times < start + length), start + length, times)
    return times


def epoch_ms(seconds):
    return (1000 * (EPOCH + seconds)).round().astype(np.int64)


SUMMER_TIME_ENDS = [
    f"{stamp}+02:00" if early else f"{later}+01:00"
    for stamp, later, early in zip(
        stamps("%FT%T.%f"), stamps("%FT%T.%f", ENDS - 3600), ENDS < 100, strict=True
    )
]
# The stamps, and how closely they fix a gap's length and its place, in seconds.
CLOCKS = {
    "packets": (epoch_ms(in_packets(0.975)), 1, 0),
    "late packets": (epoch_ms(with_stalls(in_packets(1), (0, 4), (90, 4), (600, 3))), 1, 0),
    "late at the end": (epoch_ms(with_stalls(in_packets(1), (90, 5), (ENDS[-4], 5))), 1, 0),
    "a long stall": (epoch_ms(with_stalls(ENDS, (500, 150))), 1, 0),
    "late and out of order": (epoch_ms(ENDS + 3.5 * (ALL % 97 == 50)), 0.01, 0),
    "one early": (epoch_ms(ENDS - 0.6 * (ALL == 600)), 0.01, 0),
    "uploads every 30 s": (epoch_ms(in_packets(30)), 2, 30),
    "a fast clock": (epoch_ms(ENDS * 1.0005), 0.3, 0),
    "a slow clock": (epoch_ms(ENDS * 0.9995), 0.3, 0),
    "whole seconds": (stamps("%T"), 1, 0),
    "whole minutes": (stamps("%H:%M"), 2, 60),
    "day first, whole minutes": (stamps("%d/%m/%Y %H:%M"), 2, 60),
    "month first": (stamps("%m/%d/%y %I:%M:%S %p"), 1, 0),
    "month names": (stamps("%a %d-%b-%Y %T"), 1, 0),
    "points": (stamps("%d.%m.%Y %H.%M.%S"), 1, 0),
    "excel's mm:ss.0": ([stamp[:7] for stamp in stamps("%M:%S.%f")], 0.2, 0),
    "wfdb's elapsed time": ([s.removeprefix("00:") for s in stamps("%T.%f", ENDS + 3600)], 0.01, 0),
    "bare digits": (stamps("%H%M%S"), 1, 0),
    "bare digits with a date": (stamps("%Y%m%d%H%M%S"), 1, 0),
    "exponents": ([f"{end:.5E}" for end in ENDS], 0.01, 0),
    "excel's days": (45717 + (86117 + ENDS) / 86400, 0.01, 0),
    "seconds of the day": (((86117 + ENDS) % 86400).round(2), 0.01, 0),
    "pandas timedelta": ([f"0 days {timedelta(seconds=s)}" for s in ENDS.tolist()], 0.01, 0),
    "summer time ends": (SUMMER_TIME_ENDS, 0.01, 0),
    "numbered minutes": ((ENDS // 60).astype(int), 2, 60),
}


@pytest.mark.parametrize("name", CLOCKS)
def test_a_rough_clock_makes_no_gap(read, name):
    assert read("Time,RR", CLOCKS[name][0], MS).beats == pytest.approx(BEATS, abs=1e-5)


@pytest.mark.parametrize("name", CLOCKS)
def test_a_rough_clock_shows_a_real_gap(read, name):
    times, length_s, place_s = CLOCKS[name]
    found = read("Time,RR", times, MS, rows=KEPT)
    (gap,) = np.flatnonzero(np.diff(found.beats) > 2)
    assert found.beats[gap] == pytest.approx(BEATS[200], abs=place_s + 1e-5)
    assert np.diff(found.beats)[gap] == pytest.approx(BEATS[450] - BEATS[200], abs=length_s + 1e-5)
    assert "with 1 gap(s)" in found.notes[-1]


def test_dates_show_a_gap_of_over_a_day(read):
    later = ENDS + 90_000 * (ALL >= 300)
    found = read("Date,Time,RR", stamps("%d.%m.%y", later), stamps("%T.%f", later), MS)
    assert found.beats[-1] == pytest.approx(BEATS[-1] + 90_000)


def test_an_exact_clock_shows_every_lost_beat(read):
    kept = np.flatnonzero((np.random.default_rng(0).random(len(MS)) > 0.25) | (ALL == 0))
    found = read("1495437325.000000, IBI", ENDS, MS / 1000, rows=kept)
    assert found.beats == pytest.approx(np.union1d(BEATS[kept], ENDS[kept]))
    assert "Empatica" in found.notes[0]


def test_fast_intervals_without_a_unit_are_pointed_out(read):
    assert "If they count samples" in read("RR", MS // 2).notes[0]


@pytest.mark.parametrize("columns", [(ENDS, MS), (stamps("%T.%f"), MS), (BEATS,)])
def test_the_newest_first_is_read_in_time_order(read, columns):
    header = ",".join(["t", "RR"][: len(columns)])
    found = read(header, *(column[::-1] for column in columns), rows=slice(None))
    assert found.beats == pytest.approx(BEATS, abs=1e-6)
    assert any("from the last to the first" in note for note in found.notes)


@pytest.mark.parametrize(
    ("header", "columns", "rows", "message"),
    [
        ("time (ms),RR", (ENDS, MS), ALL, "doesn't advance .* milliseconds"),
        ("time (samples),RR", (epoch_ms(ENDS), MS), ALL, "rate is unknown"),
        ("time,RR", (ENDS, MS), np.random.default_rng(0).permutation(ALL), "Sort the rows"),
        ("time,RR", (stamps("%H:%M"), MS), ALL[::-1], "order of rows with the same time"),
        ("time,RR", (ENDS, MS), np.r_[:300, 290:700], "earlier than the intervals"),
        ("time,RR", (ENDS, MS), ALL.repeat(2), "one row a beat"),
        ("time,RR", (ENDS, MS * 1.024), ALL, "1/1024"),
        ("time,RR", (ALL, MS), ALL, "one row a beat"),
        ("time,RR", ([f"{s:.0f}h" for s in ENDS], MS), ALL, "row 2, column 1"),
        (",RR", (ALL, MS), ALL[::-1], "row numbers .* fall"),
        ("R peak (samples)", (ENDS * 500,), ALL, "rate is unknown"),
        ("R peak (samples)", (ENDS * 1000,), ALL, "rate is unknown"),
        ("ECG_R_Peaks", ((ENDS * 1000).round(),), ALL, "holds no R-R|rate is unknown"),
        ("", ((ENDS * 500).round(),), ALL, "rate is unknown"),
        ("beat (s)", (ENDS * 1000,), ALL, "in seconds do, as its name says"),
        ("beat (s)", (ENDS,), np.r_[:50, 60, 51:99], "row 53 is out of order"),
        ("RR (µs)", (MS,), ALL, "in microseconds, as its name says"),
        ("R peak,RR", ((ENDS * 500).round(), MS // 2), ALL, "rate is unknown"),
        ("MLII", (MS,), ALL, "holds no R-R intervals"),
    ],
    ids=range(19),
)
def test_what_could_change_the_answer_is_refused(read, header, columns, rows, message):
    with pytest.raises(InputError, match=message):
        read(header, *columns, rows=rows)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("RR (µs)", (MS * 1000,)),
        ("RR [1/1024 s]", (MS * 1.024,)),
        ("R peak (samples at 500 Hz)", (BEATS * 500,)),
        (",time", (np.arange(len(BEATS)), BEATS)),
        ("time,RR", (BEATS, ["", *MS])),
        ("sample,RR (ms)", (ENDS * 500, MS)),
        ("lap,RR", (ALL // 300, MS)),
    ],
)
def test_units_and_layouts_that_a_header_states(read, header, columns):
    assert read(header, *columns, rows=slice(None)).beats == pytest.approx(BEATS, abs=1e-6)


def test_columns_and_rows_that_are_left_out_are_named(read):
    notes = " ".join(read(",RR,kind", ALL, MS, ["N"] * len(MS), rows=KEPT).notes)
    assert "Left out column 1, column 3 ('kind')" in notes and "skip 250 row(s)" in notes


@pytest.mark.parametrize("row", ["{}", "{}\t0\t112"])
def test_polar_files(tmp_path, row):
    data = "".join(row.format(ms) + "\r\n" for ms in MS)
    text = f"[Params]\r\nInterval=238\r\n\r\n[HRZones]\r\n190\r\n171\r\n\r\n[HRData]\r\n{data}"
    (path := tmp_path / "night.hrm").write_text(text + "\r\n[Trip]\r\n900\r\n", newline="")
    assert read_intervals(path, (), 46).beats == pytest.approx(BEATS)
    path.write_text(text.replace("=238", "=5"), newline="")
    with pytest.raises(InputError, match="Polar HRM file of heart rates"):
        read_intervals(path, (), 46)
