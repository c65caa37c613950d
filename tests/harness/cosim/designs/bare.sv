// No testbench: the test shares the top's own ports.
module bare (
    input  logic rst_n, scl_level, sda_level,
    inout  wire  a_sda,
    output wire  a_scl,
    output wire  b_scl_t, b_sda_t, b_sda_o, c_scl_oe, c_sda_oe,
    input  wire  b_sda_i, c_sda_in,
    output wire  [2:0] heard
);
  assign a_scl = scl_level;
  assign a_sda = sda_level ? 1'bz : 1'b0;
  assign {b_scl_t, b_sda_t, b_sda_o} = {scl_level, sda_level, 1'b0};
  assign {c_scl_oe, c_sda_oe} = ~{scl_level, sda_level};
  assign heard = {c_sda_in, b_sda_i, a_sda};
endmodule
