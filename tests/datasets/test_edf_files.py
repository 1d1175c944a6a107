import edfio
import numpy as np
import pytest

from hwgen.datasets import get_dataset
from hwgen.datasets.edf_files import EegFile
from hwgen.datasets.montage import CHBMIT, LONGITUDINAL
from hwgen.errors import InputError
from tests.datasets.recordings import tones, write_edf

SIGNALS = tones(6, channels=18)


def read(path):
    return EegFile(path, LONGITUDINAL).read(np.array([2]), 2)[0]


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
    assert f"from {rate} Hz" in EegFile(path, LONGITUDINAL).notes[0]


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
    file = EegFile(data_root / "chbmit/edf-clips/chb01_03_Seizure.edf", CHBMIT)
    segment = np.load(data_root / "chbmit/segments/chb01/ictal/chb01_03_ictal.npy")
    assert file.seconds == 41 and not file.notes
    np.testing.assert_allclose(file.read(np.array([11]), 10)[0], segment[:, :2560], atol=1e-9)
    windows = get_dataset("chbmit-prediction").read_recording(file.path)
    assert windows.x[np.arange(2)].shape == (2, 1, 23, 5120, 1)
