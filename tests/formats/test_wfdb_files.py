import numpy as np
import pytest
import wfdb

from hwgen.errors import InputError
from hwgen.formats.wfdb.files import WfdbRecord, as_record, read_beats
from hwgen.formats.wfdb.headers import read_header
from hwgen.formats.wfdb.signals import read_channel
from tests.datasets.nights import write_annotations, write_night, write_spo2_night


def test_beats_of_every_kind_survive_long_gaps_notes_and_a_stated_rate(tmp_path):
    wfdb.wrann(
        "r",
        "atr",
        np.array([5, 360, 400, 720, 900_000, 900_360]),
        ["+", "N", "|", "V", "A", "~"],
        chan=np.array([0, 0, 1, 1, 0, 0]),
        subtype=np.array([0, 0, 0, 2, 0, 3]),
        aux_note=["## a comment", "", "odd", "", "", ""],
        fs=360,
        write_dir=str(tmp_path),
    )
    assert read_beats(tmp_path / "r").tolist() == [1, 2, 2500]


@pytest.mark.parametrize(("record", "suffix"), [("apnea-ecg/b05", "qrs"), ("mitdb/207", "atr")])
def test_real_annotations_read_as_wfdb_reads_them(data_root, record, suffix):
    theirs = wfdb.rdann(str(data_root / record), suffix)
    beats = theirs.sample[np.isin(theirs.symbol, list("NLRaVFJASEj/QBenfr?"))]
    assert np.array_equal(read_beats(data_root / record), np.unique(beats) / theirs.fs)


@pytest.mark.parametrize(
    ("line", "rate", "seconds"),
    [("r 1", 250, None), ("r/2 1 360/10(3) 720 10:00:00", 360, 2), ("r 0 62.5", 62.5, None)],
)
def test_header_forms(tmp_path, line, rate, seconds):
    (tmp_path / "r.hea").write_bytes(f"\ufeff# note\r\n\r\n{line}\r\n".encode())
    header = read_header(tmp_path / "r")
    assert (header.rate_hz, header.seconds) == (rate, seconds)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("r.qrs", lambda data: data[:101], "cut short"),
        ("r.qrs", lambda data: data[:-2], "cut short"),
        ("r.qrs", lambda data: data[:50] + bytes(2) + data[50:], "ends too early"),
        ("r.qrs", lambda data: bytes(2), "fewer than two beats"),
        ("r.qrs", None, "no beat annotations"),
        ("r.hea", None, "no sampling rate"),
        ("r.hea", lambda data: b"r 1 0 100", "no WFDB header"),
        ("r.hea", lambda data: b"<html>", "no WFDB header"),
        ("r.hea", lambda data: b"r 1 0.0001", "over 31 days"),
    ],
)
def test_damage_is_named(tmp_path, name, change, message):
    write_night(tmp_path, "r", [0, 0])
    path = tmp_path / name
    path.write_bytes(change(path.read_bytes())) if change else path.unlink()
    with pytest.raises(InputError, match=message):
        read_beats(tmp_path / "r")


def test_any_file_of_a_record_names_it(tmp_path):
    write_night(tmp_path, "r", [0])
    assert {as_record(tmp_path / name) for name in ("r", "r.hea", "r.qrs")} == {tmp_path / "r"}
    assert as_record(tmp_path / "r.txt") is None


def test_a_signal_under_an_odd_path_and_cut_short(tmp_path):
    write_spo2_night(tmp_path / "plain", "a01", [0, 1])
    folder = (tmp_path / "plain").rename(tmp_path / "night [1]::*")
    assert read_channel(read_header(folder / "a01er"), 4).values[[0, -1]] == pytest.approx(
        [96, 86], abs=1
    )
    (folder / "a01r.dat").write_bytes(bytes(800))
    with pytest.raises(InputError, match="cut short"):
        read_channel(read_header(folder / "a01r"), 3)


@pytest.mark.parametrize("suffix", ["pu0", "sqrs125", "ATR", "16a"])
def test_any_annotator_can_be_named(tmp_path, suffix):
    beats = write_night(tmp_path, "r", [0])
    named = (tmp_path / "r.qrs").rename(tmp_path / f"r.{suffix}")
    write_annotations(tmp_path, "r", "wqrs", [1, 2, 3], "NNN")
    assert as_record(named) == tmp_path / "r" and named in WfdbRecord(tmp_path / "r").files()
    assert read_beats(named) == pytest.approx(beats)
    named.write_bytes(named.read_bytes()[:51])
    with pytest.raises(InputError, match="cut short"):
        read_beats(named)


def test_a_table_or_an_array_beside_a_header_is_no_annotation(tmp_path):
    write_night(tmp_path, "r", [0])
    np.save(tmp_path / "r.npy", np.zeros(9))
    (tmp_path / "r.csv").write_text("RR\n812\n", encoding="utf-16")
    assert not as_record(tmp_path / "r.npy") and not as_record(tmp_path / "r.csv")


def test_an_unusual_annotator_is_offered(tmp_path):
    write_night(tmp_path, "r", [0])
    (tmp_path / "r.qrs").rename(tmp_path / "r.pu0")
    with pytest.raises(InputError, match=r"If r\.pu0 marks the beats"):
        read_beats(tmp_path / "r")


def test_beats_marked_on_two_signals_count_once(tmp_path):
    samples = (100 * np.arange(1, 9)[:, None] + (0, 2)).ravel()
    channels = np.tile((0, 1), 8)
    wfdb.wrann("r", "qrs", samples, ["N"] * 16, chan=channels, fs=100, write_dir=str(tmp_path))
    write_annotations(tmp_path, "r", "atr", [1, 2], "NN")
    found = WfdbRecord(tmp_path / "r").beats()
    assert found.beats.tolist() == [*range(1, 9)]
    assert "not those of r.atr" in found.notes[0] and "signal 0" in found.notes[1]
