"""One ECG, stored in each way that WFDB allows, is read to the same values."""

import numpy as np
import pytest
import wfdb

from hwgen.datasets import ecg_beats, get_dataset
from hwgen.errors import InputError
from hwgen.formats.wfdb.files import WfdbRecord

CODES = np.round(200 * np.sin(np.arange(3600) / 20) ** 9).astype(np.int16)
PLAIN = "16 200/mV 16 0 0 0 0 MLII"
OTHER = np.full(len(CODES), -32768, np.int16)


def read_lead(record):
    return ecg_beats.read_lead(WfdbRecord(record))


def write(folder, name, header, *frames, before=b""):
    (folder / f"{name}.hea").write_text(header)
    if frames:
        (folder / f"{name}.dat").write_bytes(before + np.column_stack(frames).tobytes())
    return folder / name


def write_segments(folder, lines="lay 0\na 1800\nb 1800", gain="0.8(40)/uV"):
    write(folder, "lay", "lay 2 360 0\n~ 0 200/mV 16 0 0 0 0 V\n~ 0 200/mV 16 0 0 0 0 MLII")
    write(folder, "a", f"a 1 360 1800\na.dat {PLAIN}", CODES[:1800])
    write(folder, "v", "v 1 360 1800\nv.dat 16 200 16 0 0 0 0 V", CODES[:1800])
    signals = f"b.dat 16 {gain} 16 0 0 0 0 MLII\nb.dat 16 1 16 0 0 0 0 V"
    write(folder, "b", f"b 2 360 1800\n{signals}", 4 * CODES[1800:] + 40, OTHER[1800:])
    return write(folder, "r", f"r/{len(lines.splitlines())} 2 360\n{lines}")


@pytest.mark.parametrize(
    ("header", "before"),
    [
        (f"r 1 360 0\nr.dat {PLAIN}", b""),
        (f"r 1 3.6e2\nsome/folder/r.dat {PLAIN}\nnot a signal", b""),
        (
            "r.mat 1 360 3600 02-Feb-2021 08:00:00\nr.dat 16x1+24 200.0(0)/mv 16 0 0 0 0 II",
            bytes(24),
        ),
        ("r 1 360 3600\nr.dat\t16\t2E-1/µV\t16\t0\t0\t0\t0\tLead II", b""),
        (f"r 1 360 3600\nr.dat 16 200 16 0 0 {CODES.sum()} 0 MLII", b""),
    ],
)
def test_header_forms(tmp_path, header, before):
    signal, notes = read_lead(write(tmp_path, "r", header, CODES, before=before))
    assert signal == pytest.approx(CODES / 200) and not notes


@pytest.mark.parametrize(("each", "length"), [(3, 1200), (4, 900), (4, 0)])
def test_several_samples_a_frame_keep_their_rate_and_their_invalid_samples(tmp_path, each, length):
    codes = np.where(np.arange(3600) == 1000, OTHER, CODES)
    header = f"r 2 {360 // each} {length}\nr.dat 16 10/l 16 0 0 0 0 Air\nr.dat 16x{each}{PLAIN[2:]}"
    signal, notes = read_lead(write(tmp_path, "r", header, OTHER[::each], codes.reshape(-1, each)))
    np.testing.assert_array_equal(signal, np.where(codes == OTHER, np.nan, CODES / 200))
    assert notes == ("r.dat: 1 samples are marked as invalid.",)


@pytest.mark.parametrize("form", ["212", "516"])
def test_packed_formats_of_unstated_length(tmp_path, form):
    scale = {"fmt": [form], "adc_gain": [200], "baseline": [0]}
    wfdb.wrsamp("r", 360, ["mV"], ["II"], d_signal=CODES[:, None], write_dir=str(tmp_path), **scale)
    header = tmp_path / "r.hea"
    header.write_text(header.read_text().replace(" 3600", " 0"))
    np.testing.assert_array_equal(read_lead(tmp_path / "r")[0], CODES / 200)


def test_segments_may_differ_in_gain_unit_and_signals(tmp_path):
    assert read_lead(write_segments(tmp_path))[0] == pytest.approx(CODES / 200)
    signal, notes = read_lead(write_segments(tmp_path, "lay 0\na 1800\n~ 360\nv 1800\nb 1800"))
    np.testing.assert_allclose(signal, np.insert(CODES / 200, 1800, [np.nan] * 2160), atol=1e-12)
    assert notes == ("r.hea: its segments lack MLII for 6.0 of 16.0 s.",)


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ({"gain": "0.8(40)/mV"}, r"b\.hea swings by"),
        ({"lines": "a 1800\nc 1800"}, r"segment's header c\.hea"),
        ({"lines": "a 1800\nb 1700"}, r"b\.hea states a length of 1,800"),
        ({"lines": "a 1800\nr 1800"}, "has segments itself"),
    ],
)
def test_faulty_segments_are_named(tmp_path, form, message):
    with pytest.raises(InputError, match=message):
        read_lead(write_segments(tmp_path, **form))


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("r 1 360\nr.dat 16 200,5/mV 16 0 0 0 0 MLII", r"r\.hea: line 2, 'r\.dat 16 200,5"),
        (f"r 2 360\nr.dat {PLAIN}", "announces 2 signal"),
        (f"r 1 360 4000\nr.dat {PLAIN}", r"holds 3,600 frames, and r\.hea states 4,000"),
        (f"r 1 360\nr.dat 17{PLAIN[2:]}", "format 17"),
        (f"# note\nr 1 360Hz\nr.dat {PLAIN}", "line 2, 'r 1 360Hz'"),
    ],
)
def test_a_faulty_header_is_blamed(tmp_path, header, message):
    with pytest.raises(InputError, match=message):
        read_lead(write(tmp_path, "r", header, CODES))


@pytest.mark.parametrize(
    ("header", "note"),
    [
        (f"r 1 360 1800\nr.dat {PLAIN}", "left out its last 5.0 s"),
        ("r 1 360 3600\nr.dat 16 200 16 0 0 77 0 MLII", "checksum"),
        ("r 1 360\nr.dat 16 0 16 0 0 0 0 MLII", "gain of 200 is assumed"),
        (f"r 1\nr.dat {PLAIN}", "250 Hz is assumed"),
    ],
)
def test_what_is_dropped_or_assumed_is_said(tmp_path, header, note):
    assert note in read_lead(write(tmp_path, "r", header, CODES))[1][0]


@pytest.mark.parametrize(("rate", "samples"), [(None, 120), (None, 360), (360, 360)])
def test_beats_are_timed_in_frames_or_in_samples(tmp_path, rate, samples):
    record = write(tmp_path, "r", f"r 1 120 1200\nr.dat 16x3{PLAIN[2:]}", CODES)
    wfdb.wrann("r", "atr", samples * np.arange(2, 9), ["N"] * 7, fs=rate, write_dir=str(tmp_path))
    assert get_dataset("mitdb").read_recording(record).start_s.tolist() == [*range(2, 9)]
