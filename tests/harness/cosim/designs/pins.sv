// Every pin of every chip, moved by the test.
module pins (
    input  logic rst_n, scl_o, sda_o, sda_high, en_level, pwm_level, gck_runs,
    input  wire  clk,
    inout  wire  scl, sda,
    output wire  en, pwm, gck,
    input  logic [2:0] shift_levels,
    output wire  di, dck, lat,
    input  wire  led_do, fault_n
);
  assign scl = scl_o ? 1'bz : 1'b0;
  assign sda = sda_high ? 1'b1 : sda_o ? 1'bz : 1'b0;
  assign {en, pwm} = {en_level, pwm_level};
  assign {di, dck, lat} = shift_levels;
  assign gck = clk & gck_runs;
endmodule
