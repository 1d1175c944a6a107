module TOY_LUT(input A, B, C, D, output Z);
  parameter [15:0] TABLE = 0;
  assign Z = TABLE[{D, C, B, A}];
endmodule

module TOY_ADD(input A, B, CI, output S, CO);
  assign {CO, S} = A + B + CI;
endmodule

module TOY_FF(input CK, D, output reg Q);
  initial Q = 0;
  always @(posedge CK) Q <= D;
endmodule
