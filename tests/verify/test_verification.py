import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from hwgen import golden
from hwgen.errors import CheckError, InputError
from hwgen.verify import Mismatch, simulate
from tests.verify.designs import NETWORK, design


@pytest.mark.parametrize("engine", ["parallel", "folded"])
def test_a_sound_design_passes_every_check_quietly(engine, each_simulator, tmp_path, capfd):
    sound = design(tmp_path, engine, vectors=300)
    report = sound.verify()
    assert json.loads(json.dumps(report)) == report
    assert report["simulator"] == str(each_simulator)
    assert (report["vectors"], report["mismatches"], len(report["checks"])) == (300, 0, 8)
    assert report["outputs"] == sound.expected[:256].tolist()
    assert report["interval_cycles"] <= report["latency_cycles"] + 1
    assert report["latency_cycles"] <= sound.hardware.max_latency
    if engine == "parallel":
        assert (report["interval_cycles"], report["busy_pct"]) == (3, None)
    else:
        assert 0 < report["busy_pct"] < 100
    assert capfd.readouterr() == ("", "")
    assert not (tmp_path / "wave forms").exists()


@pytest.mark.parametrize("count", [1, 8])
def test_few_vectors_are_enough(count, tmp_path):
    sound = design(tmp_path, "folded", vectors=count)
    report = sound.verify()
    assert (report["vectors"], report["outputs"]) == (count, sound.expected.tolist())


def test_timing_is_measured(tmp_path):
    """A wrapper lets a beat through only in every fourth cycle."""
    slow = design(tmp_path)
    quick = slow.verify()
    slow.sabotage(
        "reg [1:0] turn = 0; always @(posedge clk) turn <= turn + 1;",
        s_axis_tvalid="s_axis_tvalid && turn == 0",
        s_axis_tready="own_s_axis_tready && turn == 0",
    )
    with pytest.raises(Mismatch, match=r"took \d+ cycles, not \d+ at most"):
        slow.verify()
    slow.hardware = replace(slow.hardware, max_latency=50)
    report = slow.verify()
    assert (report["interval_cycles"], report["latency_cycles"]) == (
        12,
        quick["latency_cycles"] + 6,
    )


def test_threads_share_one_compilation(tmp_path):
    sound = design(tmp_path)
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: sound.verify(), range(2))
    assert first == second


def test_expected_codes_are_checked_against_the_golden_model(tmp_path):
    sound = design(tmp_path)
    edited = sound.expected
    edited[41, 1] += 1
    with pytest.raises(Mismatch, match="first for vector 41") as caught:
        sound.verify(edited)
    assert caught.value.report["mismatches"] == 1


def test_hidden_files_are_not_verilog(tmp_path):
    sound = design(tmp_path)
    (sound.rtl / "._hwgen_top.v").write_bytes(b"\0\5\26\7")
    assert sound.verify()["mismatches"] == 0


@pytest.mark.parametrize("engine", ["parallel", "folded"])
def test_simulate_gives_codes_and_classes(engine, tmp_path):
    sound = design(tmp_path, engine)
    codes, classes = simulate(sound.rtl, sound.hardware, sound.inputs)
    np.testing.assert_array_equal(codes, sound.expected)
    np.testing.assert_array_equal(classes, golden.classify(NETWORK, codes))
    codes, classes = simulate(sound.rtl, sound.hardware, sound.inputs[:0])
    assert (codes.shape, classes.shape) == ((0, 3), (0,))


def test_simulate_gives_no_answer_from_a_design_that_hangs(tmp_path):
    broken = design(tmp_path)
    broken.sabotage(m_axis_tvalid="1'b0")
    with pytest.raises(CheckError, match="hangs"):
        simulate(broken.rtl, broken.hardware, broken.inputs)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        (np.zeros((2, 5), int), "rows of 6"),
        (np.zeros((2, 6)), "integer codes"),
        (np.array([[0] * 6, [128] * 6]), "Row 1 .* outside -128 to 127"),
    ],
)
def test_codes_that_do_not_fit_are_refused(inputs, message, tmp_path):
    sound = design(tmp_path)
    with pytest.raises(InputError, match=message):
        simulate(sound.rtl, sound.hardware, inputs)


def test_nothing_to_verify_is_no_pass(tmp_path):
    sound = design(tmp_path)
    with pytest.raises(InputError, match="needs vectors"):
        replace(sound, inputs=sound.inputs[:0]).verify()
    (sound.rtl / "hwgen_top.v").unlink()
    with pytest.raises(InputError, match="no Verilog"):
        sound.verify()
