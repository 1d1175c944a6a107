"""A stream design that makes Yosys use every kind of memory and DSP cell that it knows."""

import numpy as np

from hwgen.network import Format, Hardware, Stream

BYTE = Format(8, False)
INPUT_BYTES = 16


def _memory(name, width, depth_bits, body, filled=64):
    """Only the ends are filled at random and addressed, so that reads meet earlier writes."""
    rng = np.random.default_rng(sum(map(ord, name)))
    depth = 1 << depth_bits
    contents = " ".join(
        f"{name}[{at}] = {width}'h{int.from_bytes(rng.bytes(9)) % (1 << width):x};"
        for at in sorted({_spread(index, depth_bits) for index in range(filled)})
    )
    text = f"""
    reg [{width - 1}:0] {name} [0:{depth - 1}];
    initial begin {contents} end
    reg [{width - 1}:0] {name}_q = {width}'h{0x5A5A5A5A5A5A5A5A5A % (1 << width):x};
    wire [{depth_bits - 1}:0] {name}_r = {{3{{x[5:0]}}}};
    wire [{depth_bits - 1}:0] {name}_w = {{3{{x[13:8]}}}};
    always @(posedge clk) begin {body} end
    """
    return f"{name}_q", width, text.replace("M", name).replace("DATA", f"x[32 +: {width}]")


def _spread(index, bits):
    return sum((index >> at % 6 & 1) << at for at in range(bits))


ROM = "if (x[16]) M_q <= M[M_r];"
SIMPLE = "if (x[17]) M[M_w] <= DATA; if (x[16]) M_q <= M[M_r];"
RESET = "if (x[17]) M[M_w] <= DATA; if (x[16]) M_q <= x[18] & x[19] ? 0 : M[M_r];"
READ_FIRST = "if (x[16]) begin if (x[17]) M[M_r] <= DATA; M_q <= M[M_r]; end"
WRITE_FIRST = "if (x[17]) begin M[M_r] <= DATA; M_q <= DATA; end else M_q <= M[M_r];"
NO_CHANGE = "if (x[17]) M[M_r] <= DATA; else M_q <= M[M_r];"
BYTES = """if (x[17]) M[M_w][8:0] <= x[40:32]; if (x[18]) M[M_w][17:9] <= x[49:41];
    M_q <= M[M_r];"""
ASYNCHRONOUS = "if (x[17]) M[M_w] <= DATA; M_q <= M[M_r] ^ x[3:0];"

_EVERYWHERE = [
    ("simple", 9, 10, SIMPLE),
    ("narrow", 2, 11, RESET),
    ("lutram", 4, 4, ASYNCHRONOUS),
]
_LARGE_DEVICES = [
    ("wide", 36, 9, SIMPLE),
    ("rom", 18, 10, ROM),
    ("old", 4, 12, READ_FIRST),
    ("fresh", 9, 11, WRITE_FIRST),
    ("kept", 1, 14, NO_CHANGE),
    ("lanes", 18, 10, BYTES),
]
MEMORIES = {
    "ice40": [*_EVERYWHERE, ("rom", 16, 8, ROM)],
    "ecp5": [*_EVERYWHERE, *_LARGE_DEVICES],
    "artix7": [
        *_EVERYWHERE,
        *_LARGE_DEVICES,
        ("widest", 72, 9, SIMPLE),
        ("table36", 36, 10, ROM),
        ("cascade", 1, 16, SIMPLE),
        ("deeper", 4, 6, ASYNCHRONOUS),
    ],
}
_ARITHMETIC = """
    reg signed [23:0] total = 0;
    reg [19:0] delay = 0;
    always @(posedge clk) begin
      total <= total + $signed(x[47:40]) * $signed(x[59:48]);
      delay <= {delay, x[20]};
    end
"""


def cell_zoo(target):
    """The Verilog and its ports. It answers a cycle later, and takes no back-pressure."""
    parts = [_memory(*memory) for memory in MEMORIES[target]]
    parts += [("total", 24, _ARITHMETIC), ("delay[19]", 1, "")]
    size = -(-sum(width for _, width, _ in parts) // 8)
    verilog = f"""
    module hwgen_top(input clk, rst, input [{8 * INPUT_BYTES - 1}:0] s_axis_tdata,
        input s_axis_tvalid, s_axis_tlast, m_axis_tready, output s_axis_tready,
        output [{8 * size - 1}:0] m_axis_tdata, output reg m_axis_tvalid = 0,
        output m_axis_tlast, m_axis_tuser);
      wire [{8 * INPUT_BYTES - 1}:0] x = s_axis_tdata;
      {"".join(text for _, _, text in parts)}
      always @(posedge clk) m_axis_tvalid <= s_axis_tvalid;
      assign {{s_axis_tready, m_axis_tlast, m_axis_tuser}} = 3'b110;
      assign m_axis_tdata = {{{", ".join(name for name, _, _ in parts)}}};
    endmodule
    """
    hardware = Hardware(
        engine="parallel",
        input=Stream(size=INPUT_BYTES, format=BYTE, lanes=INPUT_BYTES),
        output=Stream(size=size, format=BYTE, lanes=size),
        class_bits=1,
        max_latency=1,
    )
    return verilog, hardware
