// A block RAM with two ports on one clock. It stands in for RAMB18E1, RAMB36E1 and DP16KD.
//
// An address counts data bits. Words of 9 bits or more are whole bytes, each with its ninth bit
// on top. Narrower words never reach a ninth bit. A port reads the old value of what the other
// writes in the same cycle.
module hwgen_block_ram #(
    parameter CONTENTS = "",
    parameter ROWS = 512,
    parameter READ_A = 1, WRITE_A = 1, READ_B = 1, WRITE_B = 1,
    // What a port's output does when that port writes: 0 old value, 1 new value, 2 no change.
    parameter MODE_A = 0, MODE_B = 0,
    parameter [71:0] INITIAL_A = 0, INITIAL_B = 0, RESET_A = 0, RESET_B = 0
) (
    input clk, enable_a, enable_b, reset_a, reset_b,
    input [14:0] address_a, address_b,
    input [7:0] write_a, write_b,
    input [71:0] in_a, in_b,
    output reg [71:0] out_a, out_b
);
  reg [71:0] rows[0:ROWS-1];
  initial begin
    $readmemh(CONTENTS, rows);
    out_a = INITIAL_A;
    out_b = INITIAL_B;
  end

  function [6:0] offset(input [14:0] address, input integer width);
    reg [5:0] first;
    begin
      first = address[5:0] & ~((width < 9 ? width : width / 9 * 8) - 1);
      offset = first[5:3] * 9 + first[2:0];
    end
  endfunction

  function [71:0] read(input [14:0] address, input integer width);
    read = rows[address[14:6]] >> offset(address, width) & ~(~72'b0 << width);
  endfunction

  task write(input [14:0] address, input integer width, input [7:0] bytes, input [71:0] data);
    reg [71:0] mask;
    begin
      mask = {{9{bytes[7]}}, {9{bytes[6]}}, {9{bytes[5]}}, {9{bytes[4]}},
              {9{bytes[3]}}, {9{bytes[2]}}, {9{bytes[1]}}, {9{bytes[0]}}};
      mask = (mask & ~(~72'b0 << width)) << offset(address, width);
      rows[address[14:6]] = rows[address[14:6]] & ~mask | data << offset(address, width) & mask;
    end
  endtask

  always @(posedge clk) begin
    if (enable_a && (write_a == 0 || MODE_A == 0)) out_a <= read(address_a, READ_A);
    if (enable_b && (write_b == 0 || MODE_B == 0)) out_b <= read(address_b, READ_B);
    if (enable_a && write_a != 0) begin
      write(address_a, WRITE_A, write_a, in_a);
      if (MODE_A == 1) out_a <= read(address_a, READ_A);
    end
    if (enable_b && write_b != 0) begin
      write(address_b, WRITE_B, write_b, in_b);
      if (MODE_B == 1) out_b <= read(address_b, READ_B);
    end
    if (reset_a) out_a <= RESET_A;
    if (reset_b) out_b <= RESET_B;
  end
endmodule
