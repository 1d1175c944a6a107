import edfio
import numpy as np
import pytest

from hwgen.datasets import get_dataset
from hwgen.datasets.eeg import EegFile
from hwgen.datasets.eeg.montage import CHBMIT, LONGITUDINAL
from hwgen.errors import InputError
from hwgen.formats.edf import Edf
from tests.datasets.recordings import tones, write_edf

SIGNALS = tones(6, channels=18)


def read(path):
    return EegFile(Edf(path), LONGITUDINAL).read(np.array([2]), 2)[0]


def assert_reads_as_plain(path, tolerance=0.05):
    np.testing.assert_allclose(read(path), SIGNALS[:, 512:1024], atol=tolerance)


def test_channels_are_found_in_any_order_spelling_and_direction(tmp_path):
    labels = [
        f"EEG {name.title()}".replace("T7", "T3").replace("P8", "T6") for name in LONGITUDINAL
    ]
    signals = SIGNALS.copy()
    labels[5], signals[5] = "C3 - F3", -signals[5]
    labels[14] += "-0"
    extra = np.zeros((2, 6 * 256))
    assert_reads_as_plain(
        write_edf(tmp_path / "a.edf", [*extra, *signals[::-1]], ["-", "ECG", *labels[::-1]])
    )


@pytest.mark.parametrize("pattern", ["{}", "EEG {}-REF", "{}-CS2"])
def test_bipolar_channels_are_derived_from_a_reference(tmp_path, pattern):
    electrodes = sorted({name for pair in LONGITUDINAL for name in pair.split("-")})
    signals = dict(zip(electrodes, tones(6, channels=len(electrodes)), strict=True))
    path = write_edf(tmp_path / "a.edf", signals.values(), map(pattern.format, electrodes))
    wanted = [np.subtract(*(signals[name] for name in pair.split("-"))) for pair in LONGITUDINAL]
    np.testing.assert_allclose(read(path), np.array(wanted)[:, 512:1024], atol=0.05)


@pytest.mark.parametrize("rate", [200, 250, 512])
def test_other_rates_are_resampled(tmp_path, rate):
    path = write_edf(tmp_path / "a.edf", tones(6, rate, 18), LONGITUDINAL, rate)
    assert_reads_as_plain(path, 0.2)
    assert f"from {rate} Hz" in EegFile(Edf(path), LONGITUDINAL).notes[0]


def test_units_annotations_and_an_unstated_length(tmp_path):
    notes = [edfio.EdfAnnotation(1, None, "eyes closed")]
    path = tmp_path / "a [1].edf"
    write_edf(path, SIGNALS / 1000, LONGITUDINAL, unit="mV", limit=0.8, annotations=notes)
    assert_reads_as_plain(path)
    plain = write_edf(path, SIGNALS, LONGITUDINAL).read_bytes()
    for micro in ("µV ".encode("latin-1"), "µV".encode(), "μV".encode()):
        path.write_bytes(plain[:5000].replace(b"uV ", micro) + plain[5000:])
        assert_reads_as_plain(path)
    path.write_bytes(plain[:236] + b"-1      " + plain[244:])
    assert_reads_as_plain(path)


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ({"labels": ["ECG", *LONGITUDINAL[1:]]}, "lacks the EEG channels FP1-F7, and"),
        ({"unit": ""}, "must state V, mV"),
        ({"unit": "V"}, "Check the unit"),
        ({"rate": 64}, "sampled at 64 Hz"),
    ],
)
def test_a_recording_that_does_not_suit_is_refused(tmp_path, form, message):
    with pytest.raises(InputError, match=message):
        read(write_edf(tmp_path / "a.edf", SIGNALS, **{"labels": LONGITUDINAL, **form}))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: data[:-1000], "cut short"),
        (lambda data: data[:300], "damaged"),
        (lambda data: b"", "damaged"),
        (lambda data: data.replace(b"EDF+C", b"EDF+D").replace(b"+5\x14", b"+9\x14"), "with gaps"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, damage, message):
    path = write_edf(tmp_path / "a.edf", SIGNALS, LONGITUDINAL, annotations=[])
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match=message):
        read(path)


def test_flat_and_short_stretches_cannot_be_judged(tmp_path):
    signals = tones(7)
    signals[:, 512:1024] = 25
    path = write_edf(tmp_path / "a.edf", signals)
    found = get_dataset("chbmit-seizures").read_recording(path)
    assert found.start_s.tolist() == [0, 2, 4]
    assert np.isnan(found.x[np.arange(3)]).any(axis=(1, 2, 3, 4)).tolist() == [False, True, False]
    assert np.isnan(get_dataset("chbmit-prediction").read_recording(path).x[np.arange(1)]).all()


def test_a_real_clip_matches_the_segment_that_others_cut(data_root):
    # The clip starts 1 s before the onset, and the segment 10 s after it.
    file = EegFile(Edf(data_root / "chbmit/edf-clips/chb01_03_Seizure.edf"), CHBMIT)
    segment = np.load(data_root / "chbmit/segments/chb01/ictal/chb01_03_ictal.npy")
    assert file.seconds == 41 and not file.notes
    np.testing.assert_allclose(file.read(np.array([11]), 10)[0], segment[:, :2560], atol=1e-9)
    windows = get_dataset("chbmit-prediction").read_recording(file.path)
    assert windows.x[np.arange(2)].shape == (2, 1, 23, 5120, 1)


def relabel_units(path, unit, channels):
    data, first = bytearray(path.read_bytes()), 256 + 96 * len(LONGITUDINAL)
    for channel in channels:
        data[first + 8 * channel : first + 8 * channel + 2] = unit
    path.write_bytes(data)
    return path


@pytest.mark.parametrize(("unit", "scale"), [(b"mV", 1), (b"mV", 0.1), (b"nV", 1), (b"V ", 1)])
def test_each_channel_with_a_wrong_unit_is_named(tmp_path, unit, scale):
    path = write_edf(tmp_path / "a.edf", scale * SIGNALS, LONGITUDINAL)
    with pytest.raises(InputError, match=r"but FP1-F7 by \S+ µV, P7-O1 by \S+ µV\. Check"):
        read(relabel_units(path, unit, (0, 3)))


def test_a_flat_channel_unused_signals_and_a_remainder_are_pointed_out(tmp_path):
    signals = tones(5, channels=19)
    signals[2] = 0
    path = write_edf(tmp_path / "recording", signals, [*LONGITUDINAL, "ECG"])
    notes = " ".join(get_dataset("chbmit-seizures").read_recording(path).notes)
    assert "flat: T7-P7." in notes and "signals ECG." in notes and "last 1 s" in notes


@pytest.mark.parametrize("count", [b"2", b"0", b"-1", b"", b"9"])
def test_a_wrong_record_count_is_overruled_with_a_note(tmp_path, count):
    path = write_edf(tmp_path / "a.edf", SIGNALS, LONGITUDINAL)
    path.write_bytes(path.read_bytes()[:236] + count.ljust(8) + path.read_bytes()[244:])
    file = EegFile(Edf(path), LONGITUDINAL)
    assert file.seconds == 6 and "the file holds 6" in file.notes[0]
    assert_reads_as_plain(path)


def test_decimal_commas_and_zero_bytes_in_the_header(tmp_path):
    path = write_edf(
        tmp_path / "a.edf", SIGNALS, LONGITUDINAL, limit=99.5, data_record_duration=0.5
    )
    header, data = path.read_bytes()[: 19 * 256], path.read_bytes()[19 * 256 :]
    path.write_bytes(header.replace(b".5 ", b",5 ").replace(b"  ", b"\0\0") + data)
    assert_reads_as_plain(path)


@pytest.mark.parametrize("name", ["a.bdf", "a.edf"])
def test_bdf(tmp_path, name):
    signals = [
        edfio.BdfSignal(own, 256, label=label, physical_dimension="uV", physical_range=(-2e5, 2e5))
        for own, label in zip(SIGNALS, LONGITUDINAL, strict=True)
    ]
    edfio.Bdf(signals, annotations=[], data_record_duration=3).write(path := tmp_path / name)
    path.write_bytes(path.read_bytes().replace(b"BDF+C", b"BDF+D"))
    assert_reads_as_plain(path)
    path.write_bytes(path.read_bytes().replace(b"+3\x14", b"+9\x14"))
    with pytest.raises(InputError, match=r"BDF\+D with gaps"):
        read(path)
