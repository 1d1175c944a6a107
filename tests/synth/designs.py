"""Small Verilog designs whose cost is known, and stand-ins for the stages' results."""

from pathlib import Path

from hwgen.network import Format, Hardware, Stream
from hwgen.synth import Synthesis

COUNTER = """
module hwgen_top(input clk, input rst, output reg [11:0] count);
  always @(posedge clk) count <= rst ? 0 : count + 1;
endmodule
"""

# One product, one block RAM, and a shift that only looks like a product.
MIXED = """
module hwgen_top(input clk, input [7:0] a, b, output reg [15:0] product, output reg [7:0] stored,
                 output [9:0] shifted);
  (* ram_style = "block", no_rw_check *) reg [7:0] memory [0:255];
  assign shifted = a * 4;
  always @(posedge clk) begin
    product <= a * b;
    memory[a] <= b;
    stored <= memory[b];
  end
endmodule
"""

# 257 port bits. Its only logic lies between its ports, with no register of its own.
WIDE = """
module hwgen_top(input clk, input [63:0] a, b, padding, output [63:0] sum);
  assign sum = a + b;
endmodule
"""


def write(folder, verilog, name="design.v"):
    (folder / name).write_text(verilog)
    return folder / name


def hardware(engine="parallel", **options):
    stream = Stream(size=4, format=Format(8, True), lanes=1)
    return Hardware(
        engine=engine, input=stream, output=stream, class_bits=2, max_latency=9, **options
    )


def synthesis_with(target, logic_delay_ns=None, **resources):
    resources.setdefault("luts_placed", resources.get("luts", 0))
    return Synthesis(
        target=target,
        top="hwgen_top",
        resources=dict.fromkeys([*target.capacity, "multiplier_cells"], 0) | resources,
        cells={},
        logic_delay_ns=logic_delay_ns,
        netlist=Path("netlist.v"),
        netlist_json=Path("netlist.json"),
        cell_models=(),
        tools={},
        key="",
    )
