module \$lut (input [WIDTH-1:0] A, output Y);
  parameter WIDTH = 0, LUT = 0;
  wire [3:0] pins = A;
  TOY_LUT #(.TABLE(16'h0 | LUT)) _TECHMAP_REPLACE_(.A(pins[0]), .B(pins[1]), .C(pins[2]), .D(pins[3]), .Z(Y));
endmodule

module \$_DFF_P_ (input C, D, output Q);
  wire _TECHMAP_REMOVEINIT_Q_ = 1;
  TOY_FF _TECHMAP_REPLACE_(.CK(C), .D(D), .Q(Q));
endmodule
