"""Verification must fail for each way in which a design can be wrong."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pytest

from hwgen import golden
from hwgen.errors import ToolError
from hwgen.verify import Mismatch, find_simulator
from hwgen.verify.diagnosis import WAVEFORM_CYCLES
from tests.verify.designs import NETWORK, design


@pytest.fixture
def icarus(monkeypatch):
    """It compiles each broken design in no time. The harness is the same on both simulators."""
    monkeypatch.setenv("HWGEN_SIMULATOR", "icarus")
    try:
        find_simulator()
    except ToolError:
        monkeypatch.delenv("HWGEN_SIMULATOR")


def mismatch(broken):
    with pytest.raises(Mismatch) as caught:
        broken.verify()
    return caught.value


def changed(index, **changes):
    layers = list(NETWORK.layers)
    layers[index] = replace(layers[index], **changes)
    return replace(NETWORK, layers=tuple(layers))


def doubled_weight(index):
    weights = NETWORK.layers[index].weights.copy()
    weights[0, 0, 1, 2] *= 2
    return changed(index, weights=weights)


@pytest.mark.parametrize("engine", ["parallel", "folded"])
def test_a_changed_weight_names_vector_layer_and_waveform(engine, each_simulator, tmp_path):
    other = doubled_weight(1)
    broken = design(tmp_path, engine, built_from=other)
    wrong = np.flatnonzero((golden.run(other, broken.inputs) != broken.expected).any(axis=1))
    error = mismatch(broken)
    assert (error.vector, error.layer, error.exit_status) == (wrong[0], 1, 1)
    assert len(wrong) <= error.report["mismatches"] < error.report["vectors"] == 100
    for text in (f"Vector {wrong[0]} ", "'dense_1'", "element 2", str(error.waveform)):
        assert text in str(error)
    assert error.waveform.parent == tmp_path / "wave forms"
    assert "m_axis_tdata" in error.waveform.read_text()
    assert pickle.loads(pickle.dumps(error)).report == error.report


@pytest.mark.parametrize("engine", ["parallel", "folded"])
def test_a_changed_shift_names_its_layer_and_not_the_next(engine, icarus, tmp_path):
    other = changed(0, shift=NETWORK.layers[0].shift + 1)
    assert mismatch(design(tmp_path, engine, built_from=other)).layer == 0


def test_an_edit_to_the_verilog_on_disk_is_seen(icarus, tmp_path):
    edited = design(tmp_path)
    edited.verify()
    edited.edit(r"(assign .*) - ", r"\1 + ")
    assert mismatch(edited).layer == 0


COUNT_BEATS = """reg [15:0] beats = 0;
always @(posedge clk) if (own_m_axis_tvalid && m_axis_tready) beats <= beats + 1;"""
STARTED = "reg started = 0; always @(posedge clk) started <= 1;"
IN_PACKET = """reg open = 0; reg [7:0] beat = 0;
always @(posedge clk) if (rst) {open, beat} <= 0; else if (s_axis_tvalid && s_axis_tready) begin
  open <= !s_axis_tlast; beat <= s_axis_tlast ? 0 : beat + 1; end"""
SABOTAGE = {
    "a dropped beat": (
        {"logic": COUNT_BEATS, "m_axis_tvalid": "own_m_axis_tvalid && beats != 4"},
        "Vector 2 .* a beat is missing",
    ),
    "a dropped input beat": (
        {"logic": IN_PACKET, "s_axis_tvalid": "s_axis_tvalid && beat != 1"},
        r"output \d is",
    ),
    "a wrong class": ({"m_axis_tuser": "own_m_axis_tuser ^ 1"}, "m_axis_tuser gives class"),
    "dirty padding": (
        {"m_axis_tdata": "own_m_axis_tdata | {m_axis_tlast, 31'b0}"},
        "padding or the extension",
    ),
    "no sign extension": (
        {"m_axis_tdata": "own_m_axis_tdata & 32'h0fff0fff"},
        "padding or the extension",
    ),
    "no tlast": ({"m_axis_tlast": "1'b0"}, "m_axis_tlast is not on beat 2"),
    "back-pressure ignored": ({"m_axis_tready": "1'b1"}, "changed or vanished"),
    "data that changes in a stall": (
        {
            "logic": "reg odd = 0; always @(posedge clk) odd <= !odd;",
            "m_axis_tdata": "own_m_axis_tdata ^ (odd && !m_axis_tready)",
        },
        "changed or vanished",
    ),
    "ready when full": ({"s_axis_tready": "1'b1"}, "stalls|back-pressure"),
    "valid waits for ready": (
        {"m_axis_tvalid": "own_m_axis_tvalid && m_axis_tready"},
        "m_axis_tvalid waits for m_axis_tready",
    ),
    "reset ignored": ({"logic": STARTED, "rst": "!started"}, "reset in mid-packet"),
    "reset ignored between packets": (
        {"logic": STARTED + IN_PACKET, "rst": "!started || rst && open"},
        "reset in mid-computation",
    ),
    "reset ignored while a result waits": (
        {"rst": "rst && own_m_axis_tvalid !== 1'b1"},
        "reset .*an extra beat",
    ),
    "beats counted in place of tlast": (
        {"logic": IN_PACKET, "s_axis_tlast": "beat == 2"},
        "short and long packets",
    ),
    "idle tlast obeyed": (
        {"logic": IN_PACKET, "s_axis_tvalid": "s_axis_tvalid || open && s_axis_tlast"},
        "random stalls",
    ),
    "a result from nothing": (
        {"m_axis_tvalid": "1'b1", "s_axis_tready": "1'b0"},
        "an extra beat",
    ),
    "never ready": ({"s_axis_tready": "1'b0", "s_axis_tvalid": "1'b0"}, "s_axis_tready stays low"),
}


@pytest.mark.parametrize("fault", SABOTAGE)
def test_a_protocol_fault_is_caught(fault, icarus, tmp_path):
    wiring, message = SABOTAGE[fault]
    broken = design(tmp_path)
    broken.sabotage(**wiring)
    error = mismatch(broken)
    assert re.search(message, str(error).splitlines()[1])
    assert error.report["mismatches"] >= 1
    assert "m_axis_tvalid" in error.waveform.read_text()


@pytest.mark.parametrize(
    "fault",
    ["back-pressure ignored", "reset ignored", "valid waits for ready", "a wrong class"],
)
def test_eight_vectors_catch_it_too(fault, icarus, tmp_path):
    wiring, message = SABOTAGE[fault]
    broken = design(tmp_path, "folded", vectors=8)
    broken.sabotage(**wiring)
    assert re.search(message, str(mismatch(broken)))


def test_the_wrapper_alone_is_no_fault(icarus, tmp_path):
    sound = design(tmp_path)
    sound.sabotage()
    assert sound.verify()["mismatches"] == 0


def test_a_register_without_a_value_is_caught(each_simulator, tmp_path):
    """Icarus sees X, and Verilator starts it at random."""
    broken = design(tmp_path)
    broken.sabotage(
        "reg [31:0] junk; always @(posedge clk) junk <= {junk, junk[31]};",
        m_axis_tdata="own_m_axis_tdata ^ junk",
    )
    error = mismatch(broken)
    assert error.vector == 0
    assert each_simulator.compiled or "X or Z" in str(error)


def test_a_fault_of_history_blames_no_layer_and_has_a_bounded_waveform(icarus, tmp_path):
    broken = design(tmp_path, "folded", vectors=200)
    broken.hardware = replace(broken.hardware, max_latency=1000)
    broken.sabotage(COUNT_BEATS, m_axis_tdata="own_m_axis_tdata ^ (beats == 270)")
    error = mismatch(broken)
    assert (error.vector, error.layer, error.report["mismatches"]) == (90, None, 1)
    assert "Sent alone, the vector gives the right result" in str(error)
    times = [int(time) for time in re.findall(r"^#(\d+)", error.waveform.read_text(), re.M)]
    cycle = 10_000
    assert times[0] > 0
    assert abs((times[-1] - times[0]) / cycle - WAVEFORM_CYCLES) < 4


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [("endmodule", ""), (r"module hwgen_top\b", "module other"), ("m_axis_tuser", "class_out")],
)
def test_verilog_that_does_not_compile_fails_the_check(
    pattern, replacement, each_simulator, tmp_path
):
    broken = design(tmp_path)
    broken.edit(pattern, replacement)
    error = mismatch(broken)
    assert "doesn't compile" in str(error)
    assert error.report["vectors"] == 0


@pytest.mark.parametrize("task", ["$finish", "$stop"])
def test_a_design_cannot_pass_by_ending_the_simulation(task, each_simulator, tmp_path):
    broken = design(tmp_path)
    broken.sabotage(f"initial #100 {task};")
    assert mismatch(broken).report["vectors"] == 0


def test_a_waveform_that_cannot_be_written_does_not_hide_the_mismatch(icarus, tmp_path):
    (tmp_path / "wave forms").write_text("a file in the folder's place")
    error = mismatch(design(tmp_path, built_from=doubled_weight(0)))
    assert error.report["mismatches"] > 0
    assert "The search for its cause failed" in str(error)


def test_a_broken_cocotb_is_not_blamed_on_the_design(each_simulator, tmp_path, monkeypatch):
    (tmp_path / "cocotb.py").write_text("raise ImportError('half installed')")
    sound = design(tmp_path)
    sound.verify()
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ToolError, match="half installed"):
        sound.verify()
