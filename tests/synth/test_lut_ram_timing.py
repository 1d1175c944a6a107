from hwgen.synth import synthesize

SIZES = (64, 128, 256)


def test_single_port_lut_rams_have_a_logic_delay(tmp_path):
    """There is none if any one of them lacks its timing."""
    rams = "".join(
        f"""
        reg ram{n} [0:{n - 1}];
        wire [{n.bit_length() - 2}:0] at{n} = at;
        always @(posedge clk) if (write) ram{n}[at{n}] <= d;
        always @(posedge clk) q[{k}] <= ram{n}[at{n}] ^ d;"""
        for k, n in enumerate(SIZES)
    )
    top = "module hwgen_top(input clk, write, d, input [7:0] at, output reg [2:0] q);"
    (tmp_path / "ram.v").write_text(f"{top}{rams}\nendmodule")
    synthesis = synthesize(tmp_path, "artix7")
    assert {f"RAM{words}X1S" for words in SIZES} <= synthesis.cells.keys()
    assert synthesis.logic_delay_ns > 0
