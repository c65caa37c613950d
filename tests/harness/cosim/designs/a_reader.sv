// SystemVerilog, with a package in a later file. It reads the command word through DO, and writes it back changed.
`timescale 1us / 1ns
`default_nettype none
module reader
  import wiring::*;
(
    input  wire logic sys_clk_i,
    input  wire logic arst_ni,
    input  wire logic uart_rx,
    input  wire logic [3:0] buttons_n,
    input  wire logic led_SDI,
    output logic led_SDO, led_DCLK, led_LE,
    output logic [7:0] debug_data
);
  logic [15:0] word;
  logic [6:0] clocks;
  logic [2:0] phase;
  wire logic [1:0] step = clocks[5:4];
  wire logic [4:0] covered = step == 0 ? READ : step == 1 ? 1 : step == 2 ? ENABLE : WRITE;
  wire logic [15:0] changed = word ^ {4'h0, buttons_n, 8'h00} ^ 16'h0E00;
  assign debug_data = word[7:0];
  always_ff @(posedge sys_clk_i or negedge arst_ni)
    if (!arst_ni) {word, clocks, phase, led_SDO, led_DCLK, led_LE} <= '0;
    else if (!clocks[6]) begin
      phase <= phase + 1'b1;
      case (phase)
        1: {led_SDO, led_LE} <= {step == 3 && changed[~clocks[3:0]], {1'b0, ~clocks[3:0]} < covered};
        3: begin
          led_DCLK <= 1;
          if (step == 1) word <= {word[14:0], led_SDI};
        end
        6: led_DCLK <= 0;
        7: begin
          clocks <= clocks + 1'b1;
          if (&clocks[3:0]) led_LE <= 0;
        end
        default: ;
      endcase
    end
endmodule
