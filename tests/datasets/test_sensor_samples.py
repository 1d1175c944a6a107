import numpy as np
import pytest

from hwgen.chain import SAMPLE_HZ
from hwgen.datasets import DATASETS
from hwgen.datasets.apnea import windows as apnea_windows
from hwgen.datasets.sensor_samples import ecg_samples, pulse_samples, read_sensors
from hwgen.errors import InputError
from hwgen.golden.chain import sense
from tests.datasets.nights import make_beats, write_night, write_spo2_night
from tests.datasets.recordings import write_ecg
from tests.monitors import FULL_WINDOWS, spec_of

RHYTHM, BEATS, OXIMETRY = FULL_WINDOWS.values()
WINDOWS = DATASETS["apnea-windows"]
BEFORE = RHYTHM.before // RHYTHM.stride
AFTER = RHYTHM.points // RHYTHM.stride - BEFORE - 1


def test_training_reads_exactly_what_the_chain_delivers():
    beats = make_beats([0, 1] * 12)
    beats = np.sort(np.append(beats[(beats < 700) | (beats > 790)], beats[50] + 0.02))
    x = apnea_windows.minute_windows(beats, 1440, np.arange(24) * 60.0)[:, 0, :, 0]
    due = sense(spec_of(RHYTHM), pulse_samples(beats, 1440)).due
    judged = np.isfinite(x).all(axis=1)
    assert judged.tolist() == [*due.judged[AFTER:], *[False] * AFTER]
    assert not judged[:BEFORE].any() and judged[BEFORE] and not judged[12 - AFTER]
    assert np.array_equal(x[judged], RHYTHM.values()[0][due.readings[:, 0]])


def test_a_window_lies_around_its_own_minute():
    beats = make_beats([0] * 6 + [1] + [0] * 6)
    x = apnea_windows.minute_windows(beats, 780, np.array([360.0]))
    swings = np.abs(x.reshape(-1, 6, 20).mean(axis=2)).mean(axis=1)
    assert swings.argmax() == BEFORE


def test_an_altered_night_has_no_window_beyond_its_ends(tmp_path):
    write_night(tmp_path, "a01", [0, 1] * 8)
    varied = WINDOWS.varied(tmp_path, np.random.default_rng(0))
    assert varied.shape == (16, *WINDOWS.shape)
    whole = np.isfinite(varied).all(axis=(1, 2, 3))
    assert whole[4:-4].all() and not whole[0] and not whole[-1]


def test_a_table_of_intervals_gives_the_windows_of_its_record(tmp_path):
    beats = write_night(tmp_path, "x01", [0, 1] * 5)
    np.savetxt(tmp_path / "rr.csv", np.diff(beats) * 1000, "%.0f", header="RR (ms)", comments="")
    record, table = (WINDOWS.read_recording(tmp_path / name) for name in ("x01.hea", "rr.csv"))
    assert np.isfinite(record.x[BEFORE:6]).all()
    assert np.array_equal(record.x[:6], table.x[:6], equal_nan=True)
    samples, notes = read_sensors(RHYTHM, tmp_path / "rr.csv")
    assert samples.pulse.sum() == len(beats) and "milliseconds" in notes[-1]


def test_a_record_gives_its_ecg_unless_its_beats_are_asked_for(tmp_path):
    record = write_ecg(tmp_path, "night", "N" * 20, rate=250)
    for path, source, from_pulse in (
        (record.with_suffix(".hea"), None, False),
        (record.with_suffix(".atr"), None, True),
        (record.with_suffix(".hea"), "pulse", True),
        (record.with_suffix(".atr"), "ecg", False),
    ):
        samples, _ = read_sensors(RHYTHM, path, source)
        assert len(samples) == 16 * SAMPLE_HZ and samples.use_pulse.all() == from_pulse
        assert len(sense(spec_of(RHYTHM), samples).intervals.at) == 20
    assert "QRS detector" in WINDOWS.read_recording(record.with_suffix(".hea")).notes[-1]


def test_an_invalid_sample_is_a_lead_off_and_a_large_one_rails():
    samples = ecg_samples(np.array([1.0, np.nan, 50, -50]))
    assert samples.ecg.tolist() == [200, 0, 2047, -2048]
    assert samples.lead_off.tolist() == [False, True, False, False]


def test_an_oximeters_reading_stands_until_the_next(tmp_path):
    write_spo2_night(tmp_path, "a01", [0, 1])
    samples, _ = read_sensors(OXIMETRY, tmp_path / "a01r.hea", "pulse")
    by_second = samples.spo2.reshape(120, SAMPLE_HZ)
    assert (by_second == by_second[:, :1]).all()
    assert by_second[:60].min() >= 95 and by_second[60:].max() <= 87
    assert sense(spec_of(OXIMETRY), samples).due.judged.all()
    assert not read_sensors(OXIMETRY, tmp_path / "a01r.hea")[0].use_pulse.any()


@pytest.mark.parametrize(
    ("front", "name", "source", "message"),
    [
        (BEATS, "x01.hea", "pulse", "needs the ECG"),
        (BEATS, "rr.txt", None, "no WFDB record"),
        (RHYTHM, "x01.hea", "ecg", "needs its signal file"),
        (RHYTHM, "x01.hea", "strap", "ecg or pulse"),
        (RHYTHM, "none.txt", None, "none.txt"),
        (OXIMETRY, "x01.hea", None, "no signal called SpO2"),
    ],
)
def test_a_recording_without_what_the_monitor_needs_is_refused(
    front, name, source, message, tmp_path
):
    write_night(tmp_path, "x01", [0])
    (tmp_path / "rr.txt").write_text("800\n" * 50)
    with pytest.raises(InputError, match=message):
        read_sensors(front, tmp_path / name, source)
