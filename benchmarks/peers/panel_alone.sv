// The example panel controller with a clock and a reset, and nothing on its pins.
module panel_alone #(
    parameter int CHIPS = 1
);
  reg clk = 0, rst_n = 0;
  always begin #10 clk = 1; #10 clk = 0; end
  initial #320 rst_n = 1;
  wire o_di, o_dck, o_lat, o_gck;
  panel_controller #(.CHIPS(CHIPS)) controller (.*);
endmodule
