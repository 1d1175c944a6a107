"""The Yosys script, and what its timing analysis needs."""

from hwgen.targets.toolchain import YosysScript
from hwgen.top_names import TOP

# Yosys has no delays for the two-output LUT, and would end every path that meets one. An
# O5 that ignores I4, as in a three-input adder, must not seem to ripple along the adder.
_SPLIT_LUTS = """\
module LUT6_2(output O6, O5, input I0, I1, I2, I3, I4, I5);
  parameter [63:0] INIT = 0;
  LUT6 #(.INIT(INIT)) whole(.O(O6), .I0(I0), .I1(I1), .I2(I2), .I3(I3), .I4(I4), .I5(I5));
  generate if (INIT[31:16] == INIT[15:0])
    LUT4 #(.INIT(INIT[15:0])) half(.O(O5), .I0(I0), .I1(I1), .I2(I2), .I3(I3));
  else
    LUT5 #(.INIT(INIT[31:0])) half(.O(O5), .I0(I0), .I1(I1), .I2(I2), .I3(I3), .I4(I4));
  endgenerate
endmodule
"""
# Nor for LUT RAMs with one port. Those with two read as quickly.
_TIMED_RAMS = """\
(* techmap_celltype = "RAM32X1S RAM64X1S" *)
module shallow(output O, input A0, A1, A2, A3, A4, A5, D, WCLK, WE);
  parameter INIT = 0, IS_WCLK_INVERTED = 0;
  RAM64X1D timed(.SPO(O), .A0(A0), .A1(A1), .A2(A2), .A3(A3), .A4(A4), .A5(A5),
                 .D(D), .WCLK(WCLK), .WE(WE));
endmodule
module RAM128X1S(output O, input A0, A1, A2, A3, A4, A5, A6, D, WCLK, WE);
  parameter INIT = 0, IS_WCLK_INVERTED = 0;
  RAM128X1D timed(.SPO(O), .A({A6, A5, A4, A3, A2, A1, A0}), .D(D), .WCLK(WCLK), .WE(WE));
endmodule
module RAM256X1S(output O, input [7:0] A, input D, WCLK, WE);
  parameter INIT = 0, IS_WCLK_INVERTED = 0;
  wire half;
  RAM128X1D timed(.SPO(half), .A(A[6:0]), .D(D), .WCLK(WCLK), .WE(WE));
  MUXF8 either(.O(O), .I0(half), .I1(half), .S(A[7]));
endmodule
"""
# Nor for the gated clock buffer.
_PLAIN_BUFFERS = """\
module BUFGCE(output O, input I, CE);
  parameter SIM_DEVICE = "";
  BUFG plain(.O(O), .I(I));
endmodule
"""


def yosys_script(top: str, allow_dsp: bool, _resynthesis: bool) -> YosysScript:
    synth = f"synth_xilinx -flatten {'' if allow_dsp else '-nodsp '}-noiopad -top {top}"
    maps = [("split_luts.map", "LUT6_2", _SPLIT_LUTS), ("timed_rams.map", "RAM*X1S", _TIMED_RAMS)]
    if top != TOP:
        maps.append(("plain_buffers.map", "BUFGCE", _PLAIN_BUFFERS))
    return YosysScript(
        flatten=[f"{synth} -run :map_dsp"],
        map=[f"{synth} -run map_dsp:check"],
        before_timing=[
            "read_verilog -lib -specify -overwrite +/xilinx/cells_sim.v",
            *(f"techmap -map {name} t:{cells}" for name, cells, _ in maps),
        ],
        files={name: text for name, _, text in maps},
    )
