"""The interface of recording formats, and a format that is added from outside the package."""

import json

import numpy as np
import pytest
import soundfile

from hwgen.commands.predict.inputs import check_output
from hwgen.datasets import get_dataset
from hwgen.datasets.eeg.montage import LONGITUDINAL
from hwgen.datasets.sensor_samples import read_sensors
from hwgen.errors import InputError
from hwgen.formats.recording import Beats, Channel, Recording, Waveform
from hwgen.formats.registry import RECORDING_FORMATS, open_recording
from tests.datasets.breaths import write_breaths
from tests.datasets.recordings import tones, write_ecg, write_edf
from tests.monitors import FULL_WINDOWS


class Tape(Recording):
    """A JSON file of channels and beats."""

    name = "tape"
    abilities = ("beats", "seek", "sound")

    @staticmethod
    def recognises(path):
        return path.suffix == ".tape"

    @property
    def channels(self):
        return [Channel(*own["about"], self.path) for own in self._content()["channels"]]

    def read(self, channel):
        return Waveform(np.array(self._content()["channels"][channel]["values"]))

    def files(self):
        return [self.path, self.path.with_suffix(".notes")]

    def beats(self):
        return Beats(np.array(self._content()["beats"]), self.seconds, ())

    def _content(self):
        return json.loads(self.path.read_text())


@pytest.fixture
def on_tape():
    """Copies a recording of any format to a tape."""

    def copy(path):
        source = open_recording(path)
        channels = [
            {"about": [own.name, own.rate_hz, own.unit], "values": source.read(n).values.tolist()}
            for n, own in enumerate(source.channels)
        ]
        beats = source.beats().beats.tolist() if source.has_beats else []
        tape = path.with_name("copy.tape")
        tape.write_text(json.dumps({"channels": channels, "beats": beats}))
        return tape

    RECORDING_FORMATS.register(Tape)
    yield copy
    RECORDING_FORMATS.unregister("tape")


def test_each_format_gives_named_channels_with_rate_and_unit(tmp_path):
    ecg = open_recording(write_ecg(tmp_path, "r", "NNN", leads=("V5", "MLII"), rate=250))
    signals = tones(3, 200, channels=2)
    eeg = open_recording(write_edf(tmp_path / "a.edf", signals, ["C3", "C4"], 200))
    soundfile.write(tmp_path / "b.wav", signals.T / 1000, 200, "FLOAT")
    sound = open_recording(tmp_path / "b.wav")
    second = [own.channels[1] for own in (ecg, eeg, sound)]
    assert [(own.name, own.rate_hz, own.unit) for own in second] == [
        ("MLII", 250, "mV"),
        ("C4", 200, "uV"),
        ("2", 200, ""),
    ]
    for recording, scale in ((eeg, 1), (sound, 1000)):
        assert recording.seconds == 3
        assert scale * recording.read(1).values == pytest.approx(signals[1], abs=0.05)
        (stretch,) = recording.stretch([1], 0.5, 2.25)
        assert scale * stretch == pytest.approx(signals[1, 100:450], abs=0.05)
    assert open_recording(tmp_path / "a.edf", "beats") is None
    assert open_recording(tmp_path / "a.csv") is None


@pytest.mark.parametrize(
    ("dataset", "write"),
    [
        ("mitdb", lambda folder: write_ecg(folder, "r", "NNAVFNVN", rate=250)),
        (
            "chbmit-seizures",
            lambda to: write_edf(to / "a.edf", tones(2, 200, 18), LONGITUDINAL, 200),
        ),
        ("icbhi", lambda folder: write_breaths(folder / "copy.wav", [0, 1])),
    ],
)
def test_data_sets_read_a_format_from_outside(on_tape, tmp_path, dataset, write):
    path = write(tmp_path)
    own, copied = (get_dataset(dataset).read_recording(p) for p in (path, on_tape(path)))
    rows = np.arange(len(own.start_s))
    assert np.isfinite(own.x[rows]).any()
    np.testing.assert_allclose(copied.x[rows], own.x[rows], atol=1e-6)


def test_the_monitor_and_predict_know_a_format_from_outside(on_tape, tmp_path):
    tape = on_tape(record := write_ecg(tmp_path, "r", "NNNN"))
    for source, sensor in (("ecg", "ecg"), ("pulse", "pulse")):
        own, copied = (read_sensors(FULL_WINDOWS["rhythm"], p, source)[0] for p in (record, tape))
        assert vars(own)[sensor].any() and np.array_equal(vars(own)[sensor], vars(copied)[sensor])
    (notes := tape.with_suffix(".notes")).touch()
    with pytest.raises(InputError, match="would be lost"):
        check_output(notes, [tape])
