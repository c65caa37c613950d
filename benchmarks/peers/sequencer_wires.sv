// The example sequencer on a bus for cocotbext-i2c's memory model.
module sequencer_wires;
  reg clk = 0, rst_n = 0, target_scl = 1, target_sda = 1;
  always #62.5 clk = !clk;
  initial #2000 rst_n = 1;
  tri1 scl, sda;
  assign scl = target_scl ? 1'bz : 1'b0;
  assign sda = target_sda ? 1'bz : 1'b0;
  backlight_sequencer #(.POLL_US(1)) sequencer (.clk, .rst_n, .scl, .sda, .bl_en(), .faults(), .alarm());
endmodule
