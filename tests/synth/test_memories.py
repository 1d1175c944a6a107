import json
import random

import pytest
from amaranth.back import verilog
from amaranth.hdl import Module
from amaranth.lib.memory import Memory

from hwgen.synth.memories import move_contents_to_files
from hwgen.synth.yowasp import YOSYS
from hwgen.tools.progress import silent


def rom(width, name="rom", addresses=range(100), declaration="[99:0]"):
    rng = random.Random(width)
    form = "32'd{}" if width == 32 else f"{width}'h{{:x}}"
    words = "".join(
        f"    {name}[{at}] = {form.format(rng.getrandbits(width))};\n" for at in addresses
    )
    return (
        f"module m(input [6:0] at, output [{width - 1}:0] word);\n"
        f"  reg [{width - 1}:0] {name} {declaration};\n  initial begin\n{words}  end\n"
        f"  assign word = {name}[at];\nendmodule\n"
    ).encode()


def contents_in_yosys(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content)
    YOSYS.prepare(silent)
    commands = "read_verilog m.v; proc; opt; memory_collect; write_json m.json"
    YOSYS.run(["-p", commands], cwd=folder, log=folder / "log")
    cells = json.loads((folder / "m.json").read_text())["modules"]["m"]["cells"].values()
    (contents,) = (cell["parameters"]["INIT"] for cell in cells if cell["type"] == "$mem_v2")
    return contents


@pytest.mark.parametrize(
    "source",
    [rom(9), rom(32), rom(70, name="\\a.b$1 "), rom(5, addresses=range(80), declaration="[0:99]")],
    ids=["hexadecimal", "decimal", "escaped name", "partly set"],
)
def test_yosys_reads_the_same_words(tmp_path, source):
    moved = move_contents_to_files("m.v", source)
    assert len(moved) == 2
    assert moved["m.v"].count(b"\n") == source.count(b"\n")
    expected = contents_in_yosys(tmp_path, {"m.v": source})
    assert {"0", "1"} <= set(expected)
    assert contents_in_yosys(tmp_path, moved) == expected


@pytest.mark.parametrize(
    "source",
    [
        rom(9, addresses=range(1, 100)),
        rom(9, addresses=range(99, -1, -1)),
        rom(9).replace(b"  end\n", b"    rom[3] = at;\n  end\n"),
        rom(9).replace(b" [99:0];", b";"),
    ],
    ids=["from one", "descending", "an expression", "no memory"],
)
def test_any_other_block_is_left_alone(source):
    assert move_contents_to_files("m.v", source) == {"m.v": source}


def test_knows_the_memories_that_amaranth_writes():
    m = Module()
    m.submodules.memory = memory = Memory(shape=12, depth=200, init=range(200))
    port = memory.read_port()
    source = verilog.convert(m, ports=[port.addr, port.data], emit_src=False).encode()
    words = move_contents_to_files("m.v", source)["m.v.0.hex"].split()
    assert [int(word, 16) for word in words] == list(range(200))
