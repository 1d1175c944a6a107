import pytest

from hwgen.verify import BenchError, CompileError, run_bench

INCREMENT = "module increment(input [3:0] a, output [3:0] y); assign y = a + 4'd1; endmodule\n"
BENCH = """
import os
import cocotb
from cocotb.triggers import Timer

@cocotb.test(skip=os.environ["STEP"] == "skip")
async def adds(dut):
    dut.a.value = 3
    await Timer(1, "ns")
    assert dut.y.value == 3 + int(os.environ["STEP"]), "wrong sum"
"""


def run(tmp_path, step, verilog=INCREMENT, module="increment_bench"):
    folder = tmp_path / "my $HOME's (new) folder"
    folder.mkdir()
    source = folder / "-an $odd name.v"
    source.write_text(verilog)
    (folder / "increment_bench.py").write_text(BENCH)
    return run_bench(
        [source],
        "increment",
        module,
        build_dir=folder / "build",
        env={"STEP": step},
        pythonpath=[folder],
    )


def test_a_bench_passes_quietly_whatever_the_caller_has_set(
    each_simulator, tmp_path, monkeypatch, capfd
):
    monkeypatch.setenv("MAKEFLAGS", "-n -j4 --jobserver-auth=3,4")
    monkeypatch.setenv("COCOTB_TEST_FILTER", "something_else")
    assert run(tmp_path, "1") == 1
    assert capfd.readouterr() == ("", "")


def test_a_failed_test_raises(each_simulator, tmp_path):
    with pytest.raises(BenchError, match=r"(?s)1 of 1 .*adds: .*wrong sum"):
        run(tmp_path, "2")


def test_a_skipped_test_is_no_pass(each_simulator, tmp_path):
    with pytest.raises(BenchError, match="No cocotb test ran"):
        run(tmp_path, "skip")


def test_a_missing_module_is_no_pass(each_simulator, tmp_path):
    with pytest.raises(BenchError, match="absent_bench"):
        run(tmp_path, "1", module="absent_bench")


def test_broken_verilog_is_named_with_its_line(each_simulator, tmp_path):
    with pytest.raises(CompileError, match=r"odd_name\.v:1"):
        run(tmp_path, "1", INCREMENT.replace("a + ", "a + ;"))
