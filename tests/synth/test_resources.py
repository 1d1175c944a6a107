import json

import pytest

from hwgen.errors import ToolError
from hwgen.synth.resources import count_multipliers, count_resources
from hwgen.tools.progress import silent
from hwgen.tools.yowasp import YOSYS
from tests.synth.designs import write


def test_artix7_luts_include_inverters_memories_and_shift_registers():
    cells = {"LUT3": 5, "INV": 2, "LUT6_2": 1, "SRLC32E": 3, "RAM32M": 2, "RAM64X1D": 1, "MUXF7": 9}
    cells |= {"RAMB36E1": 2, "RAMB18E1": 3, "FDRE": 4, "FDSE": 1, "CARRY4": 6, "BUFG": 1}
    expected = {"luts": 21, "flip_flops": 5, "carries": 6, "brams": 3.5, "dsps": 0}
    assert count_resources("artix7", cells) == expected


def test_whole_counts_stay_integers():
    assert repr(count_resources("artix7", {"RAMB18E1": 4})["brams"]) == "2"


def test_an_unknown_cell_is_an_error():
    with pytest.raises(ToolError, match="URAM288"):
        count_resources("artix7", {"LUT1": 1, "URAM288": 1})


@pytest.mark.parametrize(
    ("expression", "products"), [("a + b + c - d", 0), ("a * b + c * d + a", 2), ("a * 5 + b", 1)]
)
def test_a_multiply_accumulate_cell_counts_by_its_products(tmp_path, expression, products):
    ports = "input [7:0] a, b, c, d, output [17:0] y"
    write(tmp_path, f"module m({ports}); assign y = {expression}; endmodule")
    YOSYS.prepare(silent)
    commands = "read_verilog design.v; wreduce; opt_clean; alumacc; opt_clean; write_json m.json"
    YOSYS.run(["-p", commands], cwd=tmp_path, log=tmp_path / "log")
    cells = json.loads((tmp_path / "m.json").read_text())["modules"]["m"]["cells"].values()
    assert any(cell["type"].startswith("$macc") for cell in cells)
    assert count_multipliers(cells) == products
