import json
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from hwgen.errors import CheckError, InputError, ToolError
from hwgen.synth import TARGETS, check_multiplier_free, script, synthesize
from hwgen.targets.artix7 import yosys
from hwgen.tools.yowasp import Tool
from tests.synth.designs import COUNTER, MIXED, hardware, write


@pytest.mark.parametrize(
    ("target", "brams", "allow_dsp"),
    [
        ("artix7", 0.5, False),
        ("artix7", 0.5, True),
        ("ecp5", 1, False),
        ("ecp5", 1, True),
        ("ice40", 1, False),
        ("ice40", 1, True),
    ],
)
def test_finds_the_product_and_the_memory(tmp_path, target, brams, allow_dsp):
    result = synthesize(write(tmp_path, MIXED), target, allow_dsp=allow_dsp)
    used = result.resources
    assert set(used) == {*TARGETS[target].capacity, "multiplier_cells"}
    assert (used["multiplier_cells"], used["dsps"], used["brams"]) == (1, int(allow_dsp), brams)
    assert (used["luts"] < 10) if allow_dsp else (used["luts"] > 50)
    assert used["luts_placed"] == used["luts"]
    assert (result.logic_delay_ns is not None) == (target == "artix7")
    with pytest.raises(CheckError, match="multiplier cells: 1"):
        check_multiplier_free(result, hardware())

    cells = json.loads(result.netlist_json.read_text())["modules"]["hwgen_top"]["cells"]
    assert Counter(cell["type"] for cell in cells.values()) == result.cells
    assert result.netlist.read_text().count("endmodule") == 1
    assert all(model.is_file() for model in result.cell_models)


def test_reads_a_folder_with_any_file_names_and_any_top(tmp_path):
    rtl = tmp_path / "my [rtl] $HOME"
    rtl.mkdir()
    write(rtl, "module gate(input a, b, output y); assign y = a ^ b; endmodule", "-a; b #ü.v")
    top = "module my$top(input [2:0] a, b, output [2:0] y); gate g[2:0](a, b, y); endmodule"
    write(rtl, top, "-a_ b _ü.v")
    write(rtl, "a copy's resource fork", "._top.v")
    used = synthesize(rtl, "ice40", top="my$top").resources
    assert (used["luts"], used["multiplier_cells"]) == (3, 0)


def test_counts_and_times_a_chain_of_two_output_luts(tmp_path):
    chain = """
    module chain(input [4:0] x, output [7:0] y, output z);
      wire [8:0] link;
      assign link[0] = x[4], z = link[8];
      LUT6_2 #(.INIT(64'h96969696e8e8e8e8)) stage[7:0](.O5(link[8:1]), .O6(y), .I0(link[7:0]),
        .I1(x[0]), .I2(x[1]), .I3(x[2]), .I4(x[3]), .I5(1'b1));
    endmodule
    """
    result = synthesize(write(tmp_path, chain), "artix7", top="chain")
    assert (result.resources["luts"], result.cells) == (8, {"LUT6_2": 8})
    assert 8 * 0.3 < result.logic_delay_ns < 8 * 0.8


def test_gives_no_delay_where_a_cell_has_no_timing(tmp_path, monkeypatch):
    monkeypatch.setattr(yosys, "_SPLIT_LUTS", "module unused; endmodule")
    design = """
    module hwgen_top(input [5:0] x, output y, z);
      LUT6_2 #(.INIT(64'h96)) lut(.O6(y), .I0(x[0]), .I1(x[1]), .I2(x[2]), .I3(x[3]), .I4(x[4]),
        .I5(x[5]));
      assign z = ^x;
    endmodule
    """
    assert synthesize(write(tmp_path, design), "artix7").logic_delay_ns is None


def test_threads_share_one_run_and_only_content_counts(tmp_path):
    messages = []
    copies = [tmp_path / "first", tmp_path / "second"]
    for folder in copies:
        folder.mkdir()
        write(folder, COUNTER)
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(
            lambda rtl: synthesize(rtl, "ecp5", progress=messages.append), copies
        )
    assert first == second
    assert first.resources["flip_flops"] == 12
    assert first.resources["luts"] >= 2 * first.resources["carries"] == 12
    assert messages.count("Synthesising for the LFE5U-85F") == 1

    write(copies[0], COUNTER.replace("11:0", "13:0"))
    assert synthesize(copies[0], "ecp5").resources["flip_flops"] == 14


@pytest.mark.parametrize("name", [script.NETLIST, script.NETLIST_JSON])
def test_a_cut_netlist_is_not_kept(tmp_path, monkeypatch, name):
    design, run = write(tmp_path, COUNTER), Tool.run

    def run_on_a_full_disk(self, arguments, *, cwd, **options):
        run(self, arguments, cwd=cwd, **options)
        if (cwd / name).exists():
            (cwd / name).write_bytes((cwd / name).read_bytes()[:-20])

    with monkeypatch.context() as patch:
        patch.setattr(Tool, "run", run_on_a_full_disk)
        with pytest.raises(ToolError, match=f"{name} unfinished"):
            synthesize(design, "ecp5")
    assert synthesize(design, "ecp5").netlist.read_text().rstrip().endswith("endmodule")


def test_bad_verilog_is_named_with_its_line(tmp_path):
    with pytest.raises(ToolError, match=r"broken\.v:2: ERROR: syntax error"):
        synthesize(write(tmp_path, "module hwgen_top;\nwire wire;\nendmodule", "broken.v"), "ecp5")


def test_refuses_bad_arguments(tmp_path):
    with pytest.raises(InputError, match="holds no Verilog"):
        synthesize(tmp_path, "ecp5")
    with pytest.raises(InputError, match=r"Can't read .*absent\.v"):
        synthesize(tmp_path / "absent.v", "ecp5")
    with pytest.raises(InputError, match="artix7, ecp5, ice40"):
        synthesize(tmp_path, "virtex")
    with pytest.raises(InputError, match="plain Verilog identifier"):
        synthesize(write(tmp_path, COUNTER), "ecp5", top="top; stat")


@pytest.mark.parametrize("target", ["ecp5", "ice40"])
def test_a_rom_that_leaves_its_block_partly_empty_keeps_its_bits(tmp_path, target):
    words = np.random.default_rng(0).integers(1 << 13, size=200).tolist()
    design = f"""
    module hwgen_top(input clk, input [7:0] address, output reg [12:0] word);
      (* ram_style = "block" *) reg [12:0] rom [0:199];
      initial begin {" ".join(f"rom[{at}] = {word};" for at, word in enumerate(words))} end
      always @(posedge clk) word <= rom[address];
    endmodule
    """
    result = synthesize(write(tmp_path, design), target)
    assert result.resources["brams"] == 1
    cells = json.loads(result.netlist_json.read_text())["modules"]["hwgen_top"]["cells"].values()
    stored = "".join(
        bits
        for cell in cells
        for name, bits in cell["parameters"].items()
        if name.startswith(("INIT_", "INITVAL_"))
    )
    assert stored.count("1") == sum(word.bit_count() for word in words)
