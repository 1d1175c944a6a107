from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from hwgen.chain import SAMPLE_HZ, Samples
from hwgen.errors import CheckError
from hwgen.golden.chain import run_monitor
from hwgen.rtl import EngineOptions, generate
from hwgen.verify.monitor import check_playback
from tests.monitors import QUICK_CHECK, SMALL_WINDOWS, healthy, joined, spec_of
from tests.networks import dense_network


def eventful(kind):
    """ECG, a strap, a silence, a railed sample, a lead that comes off, and SpO2 artefacts."""
    if kind == "beats":
        samples = joined(healthy(11), Samples.silent(4 * SAMPLE_HZ), healthy(9, seed=1))
    else:
        strap = [healthy(seconds, use_pulse=True, seed=seconds) for seconds in (41, 34)]
        samples = joined(healthy(8), strap[0], Samples.silent(2000, use_pulse=True), strap[1])
    samples.ecg[2500] = 2047
    samples.lead_off[7500] = True
    samples.spo2[:] = 90 + np.arange(len(samples)) // 100 % 5
    samples.spo2[np.random.default_rng(0).integers(0, len(samples), 200)] = 0
    return samples


def make_monitor(kind, folder, **engine):
    """Its threshold or its bias splits the decisions evenly, so that the alarm has work."""
    spec, samples = spec_of(SMALL_WINDOWS[kind], check=QUICK_CHECK), eventful(kind)
    network = dense_network(3, (spec.window.inputs, 1))
    decisions = run_monitor(spec, network, samples).decisions
    middle = int(np.median(decisions.scores[decisions.judged]))
    if kind == "oximetry":
        spec = replace(spec, front_end=replace(spec.window, threshold=middle))
    network = replace(network, threshold=middle)
    made = generate(
        network,
        EngineOptions(engine="parallel" if kind == "oximetry" else "folded", lanes=1, **engine),
    )
    (folder / "hwgen_top.v").write_text(made.verilog)
    return spec, network, made.hardware, samples


@pytest.fixture(scope="module")
def monitors(tmp_path_factory):
    @cache
    def monitor(kind):
        engine = {"reload": True, "preloaded": False} if kind == "beats" else {}
        folder = tmp_path_factory.mktemp(kind)
        return folder, *make_monitor(kind, folder, **engine)

    return monitor


@pytest.mark.parametrize("kind", SMALL_WINDOWS)
def test_the_chain_equals_the_golden_model(kind, monitors):
    result = check_playback(*monitors(kind))
    assert 0 < result["abnormal"] < result["judged"] < result["decisions"]
    assert result["alarms"] and result["signal_losses"]


def test_other_weights_than_the_golden_models_are_caught(monitors):
    folder, spec, network, hardware, samples = monitors("rhythm")
    layer = replace(network.layers[0], bias=network.layers[0].bias + 16)
    with pytest.raises(CheckError, match=r"The score of decision \d+ is"):
        check_playback(folder, spec, replace(network, layers=(layer,)), hardware, samples)
