import numpy as np
import pytest

import hwgen


@pytest.mark.parametrize("encoder", ["gaussian", "rate", "isi", "current"])
def test_a_sigmoid_network_spikes_as_two_neurons(encoder, tmp_path, monkeypatch):
    monkeypatch.delenv("HWGEN_DATA", raising=False)
    until = "verify" if encoder == "gaussian" else "rtl"
    options = {"spiking": True, "steps": 16, "encoder": encoder, "until": until}
    design = hwgen.build("infant-fnn", out=tmp_path / "d", **options)
    report, x = design.report, design.info.sample_inputs(200, 5)
    assert (report["network"]["engine"], report["network"]["steps"]) == ("spiking", 16)
    assert len(report["neuromorphic"]["by_steps"]) == 16
    assert design.predict(x).shape == (200, 2) and design.predict(x, "float").shape == (200, 1)
    assert np.mean(design.classify(x) == design.classify(x, "float")) > 0.9
    np.testing.assert_array_equal(design.predict(x[:30], "rtl"), design.predict(x[:30]))
    if until == "verify":
        assert report["verification"]["mismatches"] == 0
        assert report["neuromorphic"]["mean_cycles"] < report["neuromorphic"]["dense_cycles"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"steps": 10}, "--steps goes with --spiking"),
        ({"spiking": True, "steps": 0}, "--steps"),
        ({"spiking": True, "weights": "shift"}, "fixed:N"),
        ({"spiking": True, "arch": "parallel"}, "no --arch"),
        ({"spiking": True, "multipliers": "dsp"}, "no --multipliers"),
    ],
)
def test_options_that_do_not_go_together(options, message, tmp_path):
    with pytest.raises(hwgen.InputError, match=message):
        hwgen.build("infant-fnn", out=tmp_path / "d", **options)
