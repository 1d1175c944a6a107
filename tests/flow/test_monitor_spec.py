from dataclasses import replace

import numpy as np
import pytest

from hwgen import golden
from hwgen.catalog import ModelInfo, shipped_folder
from hwgen.chain import SAMPLE_HZ, Alarm
from hwgen.datasets import ecg_beats
from hwgen.datasets.sensor_samples import ecg_samples, pulse_samples
from hwgen.errors import InputError
from hwgen.flow import monitor, open_design
from hwgen.flow.held_out import require_held_out
from hwgen.golden.chain import run_monitor, sense
from hwgen.network import Format, Port
from hwgen.verify.monitor.stimulus import made_up_beats, made_up_ecg
from tests.datasets.nights import make_beats
from tests.monitors import healthy
from tests.networks import dense_network


def info_of(name):
    return ModelInfo.load(shipped_folder(name))


@pytest.fixture(scope="module")
def apnea():
    design = open_design("apnea-cnn")
    return design, monitor.monitor_spec("apnea-cnn", design.info, design.network)


@pytest.mark.parametrize("name", ["apnea-rr", "emg-gesture", None])
def test_a_model_without_a_chain_is_refused(name):
    with pytest.raises(InputError, match=r"no signal chain.*apnea-cnn"):
        monitor.check_monitor("mine", name and info_of(name))


@pytest.mark.parametrize(
    ("given", "wanted"),
    [((None, None), (3, 5)), ((8, None), (8, 8)), ((None, 2), (2, 2)), ((1, 64), (1, 64))],
)
def test_k_and_n_follow_each_other_only_as_far_as_they_must(given, wanted):
    assert monitor.check_monitor("", info_of("apnea-cnn"), *given) == Alarm(
        k=wanted[0], n=wanted[1]
    )


@pytest.mark.parametrize(("k", "n"), [(4, 3), (0, 3), (1, 65), (1.5, 3), (True, 3), ("2", 3)])
def test_a_bad_k_or_n_is_refused(k, n):
    with pytest.raises(InputError, match="--alarm-"):
        monitor.check_monitor("", info_of("apnea-cnn"), k, n)


def test_the_model_names_the_chain_and_must_have_its_features():
    info = replace(info_of("apnea-cnn"), dataset="apnea-rr")
    assert monitor.monitor_spec("", info, dense_network(0, (600, 1))).window.kind == "rhythm"
    with pytest.raises(InputError, match="no signal chain"):
        monitor.check_monitor("", replace(info_of("infant-fnn"), chain="oximetry"))


def test_a_spec_comes_back_from_its_file(apnea, tmp_path):
    monitor.save_monitor(apnea[1], path := tmp_path / monitor.MONITOR_FILE)
    loaded = monitor.load_monitor(path)
    assert np.array_equal(loaded.codes, apnea[1].codes)
    assert {**vars(loaded), "codes": 0} == {**vars(apnea[1]), "codes": 0}
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="damaged"):
        monitor.load_monitor(path)


def test_the_monitor_and_predict_agree_minute_by_minute(apnea, tmp_path):
    design, spec = apnea
    beats = make_beats([0] * 8 + [1] * 12)
    np.savetxt(tmp_path / "rr.txt", np.diff(beats), "%.2f")
    windows = design.info.open_dataset().read_recording(tmp_path / "rr.txt")
    judged = np.isfinite(windows.x).all(axis=(1, 2, 3, 4))
    outputs = golden.run(design.network, golden.encode(design.network, windows.x[judged, 0]))
    found = run_monitor(spec, design.network, pulse_samples(beats, beats[-1])).decisions
    assert monitor.decision_start_s(spec, found)[found.judged] == pytest.approx(
        windows.start_s[judged]
    )
    assert found.scores[found.judged].tolist() == outputs[:, -1].tolist()


def test_the_made_up_signal_raises_the_alarm_and_then_loses_the_signal(apnea):
    design, spec = apnea
    trace = run_monitor(spec, design.network, monitor.made_up_samples(spec))
    assert trace.decisions.judged.sum() == spec.alarm.k + 1
    assert trace.decisions.alarm[-1] and trace.no_signal[-1] and not trace.no_signal.all()


def test_the_chip_cuts_a_beat_as_the_host_does():
    network = dense_network(0, (160, 2))
    network = replace(network, input=replace(network.input, scale=np.array([0.02])))
    spec = monitor.monitor_spec("", info_of("ecg-arrhythmia"), network)
    samples = ecg_samples(2 * made_up_ecg(made_up_beats(30), 30 * SAMPLE_HZ) - 3)
    due = sense(spec, samples).due
    peaks = monitor.decision_start_s(spec, due)[due.judged]
    by_host = ecg_beats.beat_windows(samples.ecg / 200, peaks).reshape(len(peaks), -1)
    assert len(peaks) > 10 and by_host.max() == ecg_beats.LIMIT_MV
    assert 0.02 * spec.codes[due.readings[:, 0]] == pytest.approx(by_host, abs=0.017)


def test_a_segments_mean_score_decides():
    info = replace(info_of("infant-fnn"), dataset="apnea-spo2", features=("spo2_pct", "rr_s"))
    network = dense_network(0, (2, 1))
    ranges = {"scale": np.array([0.25, 0.01]), "zero_point": np.array([-300, -100])}
    layer = replace(network.layers[0], weights=np.array([-64, 0]).reshape(1, 1, 2, 1))
    layer = replace(layer, bias=np.array([7424]))
    network = replace(
        network,
        input=Port(shape=(2,), format=Format(8, True), **ranges),
        output=replace(network.output, scale=np.array([1 / 256])),
        layers=(layer,),
        threshold=128,
    )
    spec, samples = monitor.monitor_spec("", info, network), healthy(151, use_pulse=True)
    # 96% scores exactly one half, and each percent more scores a sixteenth less.
    samples.spo2[65 * SAMPLE_HZ : 66 * SAMPLE_HZ] = 97
    samples.spo2[125 * SAMPLE_HZ : 142 * SAMPLE_HZ] = 97
    samples.spo2[142 * SAMPLE_HZ :] = 93
    assert run_monitor(spec, network, samples).decisions.classes.tolist() == [1, 0, 1]
    with pytest.raises(InputError, match="spiking"):
        monitor.monitor_spec("", info, replace(network, threshold=None))


def test_apnea_cnn_reaches_its_accuracy_on_all_test_minutes(apnea, data_root):
    design, _ = apnea
    held = require_held_out(design.info, data_root)
    assert len(held.labels) == 17_268
    assert (design.classify(held.x) == held.y).sum() >= 0.86 * len(held.labels)
