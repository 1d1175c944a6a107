import json
import re
from dataclasses import replace

import numpy as np
import pytest

from hwgen.errors import CheckError, InputError
from hwgen.network import Format, Hardware, Stream
from hwgen.power import SAIF_INSTANCE, estimate
from hwgen.power.activity import choose_inputs
from hwgen.power.energy import load_coefficients
from hwgen.synth import TARGETS, synthesize
from hwgen.targets.gates.expressions import lookup
from tests.networks import dense_network
from tests.verify.designs import design
from tests.verify.test_spiking import NETWORK as SPIKING_NETWORK

BYTE = Stream(size=1, format=Format(8, False), lanes=1)
REGISTER_PORTS = Hardware(engine="parallel", input=BYTE, output=BYTE, class_bits=1, max_latency=1)
REGISTER = """
module stage(input clk, input [7:0] d, output reg [7:0] q = 0);
  always @(posedge clk) q <= d;
endmodule
module hwgen_top(input clk, rst, input [7:0] s_axis_tdata, input s_axis_tvalid, s_axis_tlast,
    m_axis_tready, output s_axis_tready, output [7:0] m_axis_tdata, output reg m_axis_tvalid = 0,
    output m_axis_tlast, m_axis_tuser);
  stage only(clk, s_axis_tdata, m_axis_tdata);
  always @(posedge clk) m_axis_tvalid <= s_axis_tvalid;
  assign {s_axis_tready, m_axis_tlast, m_axis_tuser} = 3'b110;
endmodule
"""
# Bits 0 to 2 toggle with every input.
ALTERNATING = np.arange(1, 1001)[:, None] % 2 * 7


@pytest.fixture(scope="module")
def register(tmp_path_factory):
    source = tmp_path_factory.mktemp("register") / "register.v"
    source.write_text(REGISTER)
    return synthesize(source, "artix7")


def power(synthesis, hardware, inputs, expected, **options):
    options = {"clock_mhz": 50, "real_inputs": True, "seconds_per_inference": None} | options
    return estimate(synthesis, hardware, inputs, expected, **options)


def register_power(synthesis, inputs=ALTERNATING, **options):
    return power(synthesis, REGISTER_PORTS, inputs, inputs, **options)


def test_a_register_costs_its_known_toggles(register, each_simulator):
    report = register_power(register).report
    figures = load_coefficients("artix7")
    picojoules = {
        "clock": figures.clock_pj + 9 * figures.clock_load_pj,
        "flip_flops": 3 * figures.toggle_pj["flip_flop"],
        "routing": 6 * figures.toggle_pj["net"],
    }
    assert report["parts_mw"] == pytest.approx(
        {k: v / 20 for k, v in picojoules.items()}, rel=0.002
    )
    assert report["dynamic_mw"] == pytest.approx(sum(report["parts_mw"].values()))
    assert report["energy_per_inference_nj"] == pytest.approx(report["dynamic_mw"] / 50)
    assert report["idle_mw"] == pytest.approx(report["parts_mw"]["clock"])
    assert (report["static_mw"], report["mean_mw"]) == (figures.static_mw, None)
    assert re.match("An estimate .* 1,000 real inputs .* I/O pins", report["basis"])
    assert json.loads(json.dumps(report)) == report


def test_still_inputs_cost_only_the_clock(register):
    report = register_power(register, np.zeros((1000, 1), int), real_inputs=False).report
    assert report["dynamic_mw"] == pytest.approx(report["parts_mw"]["clock"], rel=0.001)
    assert "synthetic inputs" in report["basis"]


def test_another_clock_scales_power_and_needs_no_simulation(register):
    slow, messages = register_power(register).report, []
    fast = register_power(register, clock_mhz=100, progress=messages.append).report
    assert fast["dynamic_mw"] == pytest.approx(2 * slow["dynamic_mw"])
    assert fast["energy_per_inference_nj"] == pytest.approx(slow["energy_per_inference_nj"])
    assert not messages


def test_mean_power_follows_the_rate(register):
    half = register_power(register, seconds_per_inference=40e-9).report
    assert half["mean_mw"] == pytest.approx(98 + (half["dynamic_mw"] + half["idle_mw"]) / 2)
    assert half["mean_clock_stopped_mw"] == pytest.approx(98 + half["dynamic_mw"] / 2)
    rare = register_power(register, seconds_per_inference=60).report
    assert rare["mean_mw"] == pytest.approx(98 + rare["idle_mw"])
    assert "static and clock power dominate" in rare["basis"]
    hurried = register_power(register, seconds_per_inference=1e-9).report
    assert hurried["mean_mw"] is None
    assert "can't finish an inference" in hurried["basis"]


def test_the_saif_holds_the_wires_under_their_instances(register):
    text = register_power(register).saif.read_text()
    assert text.count("(") == text.count(")")
    assert re.findall(r"\(INSTANCE (\S+)", text) == [*SAIF_INSTANCE.split("/"), "only"]
    duration = int(re.search(r"DURATION (\d+)", text)[1])
    assert duration == 1001 * 20_000
    entry = r"\((\S+) \(T0 (\d+)\) \(T1 (\d+)\) \(TX 0\) \(TC (\d+)\)\)"
    nets = {name: tuple(map(int, times)) for name, *times in re.findall(entry, text)}
    assert all(low + high == duration for low, high, _ in nets.values())
    assert nets["clk"] == (duration // 2, duration // 2, 2002)
    assert nets[r"q\[2\]"][1:] == (500 * 20_000, 1000)
    assert nets[r"q\[3\]"] == (duration, 0, 0)


def test_no_toggle_counts_unless_the_outputs_are_right(register):
    expected = ALTERNATING.copy()
    expected[777] += 1
    with pytest.raises(CheckError, match=r"netlist doesn't compute .* input 777"):
        power(register, REGISTER_PORTS, ALTERNATING, expected)


@pytest.mark.parametrize(
    "options", [{"clock_mhz": 0}, {"clock_mhz": float("nan")}, {"seconds_per_inference": -1}]
)
def test_a_bad_rate_is_refused(register, options):
    with pytest.raises(InputError, match="positive"):
        register_power(register, **options)


@pytest.mark.parametrize("target", TARGETS)
def test_a_parallel_design_on_each_target(target, tmp_path):
    small = design(tmp_path, network=dense_network(1, (3, 2, 2)))
    result = power(synthesize(small.rtl, target), small.hardware, small.inputs, small.expected)
    assert all(share > 0 for share in result.report["parts_mw"].values())
    assert {"logic", "carry_chains", "routing"} < result.report["parts_mw"].keys()
    assert ("uncalibrated" in result.report["basis"]) == (target == "ecp5")
    assert (result.saif is not None) == (target == "artix7")


@pytest.mark.parametrize(
    ("engine", "target", "options"),
    [("folded", "ice40", {}), ("spiking", "ecp5", {"network": SPIKING_NETWORK})],
)
def test_spans_give_what_every_cycle_gives(engine, target, options, tmp_path, monkeypatch):
    small = design(tmp_path, engine, vectors=60 if engine == "folded" else 3, **options)
    synthesis = synthesize(small.rtl, target)
    whole = power(synthesis, small.hardware, small.inputs, small.expected).report
    monkeypatch.setattr("hwgen.power.activity._RECORDED_CYCLES", 1000)
    # Another key, since the cache can't see the patch.
    sampled = power(
        replace(synthesis, key=f"{synthesis.key} in spans"),
        small.hardware,
        small.inputs,
        small.expected,
    ).report
    assert "counted in" in sampled["basis"]
    assert "counted in" not in whole["basis"]
    energy = "energy_per_inference_nj"
    assert whole[energy] != sampled[energy] == pytest.approx(whole[energy], rel=0.1)


def test_inputs_are_spread_over_the_whole_set_in_runs_of_neighbours():
    chosen = choose_inputs(17_268, 2000)
    assert len(set(chosen)) == 2000
    assert 16_000 < chosen.max() < 17_268
    assert (np.diff(chosen) == 1).mean() > 0.95
    assert choose_inputs(100, 4).tolist() == [0, 25, 50, 75]
    assert choose_inputs(100, 0).tolist() == [0]
    assert choose_inputs(3, 2000).tolist() == [0, 1, 2]


def test_constant_and_repeated_inputs_leave_a_table():
    assert lookup(0b10010110, [5, "1", 6]) == "~(n5 ^ n6)"
    assert lookup(0b0110, [5, 5]) == "1'b0"
    assert lookup(0b11101000, [5, "0", 6]) == "(|((4'h8 >> {n6, n5}) & 4'h1))"
