// Verilog-2001 with no timescale: split ports, an enable of unknown polarity, and SystemVerilog's keywords as names.
`include "timing.vh"
module Old_Style (CLK_I, RESETn, GO, scl_pad_i, scl_pad_o, scl_padoen_o, sda_pad_i, sda_pad_o, sda_padoen_o, LEDS);
  parameter LEVEL = 8'h10;
  input CLK_I, RESETn, GO, scl_pad_i, sda_pad_i;
  output scl_pad_o, scl_padoen_o, sda_pad_o, sda_padoen_o;
  output [3:0] LEDS;
  reg scl_padoen_o, sda_padoen_o;
  reg [7:0] ticks;
  reg [4:0] bit;
  reg [1:0] do;
  reg [3:0] LEDS;
  wire [7:0] level = LEVEL;
  wire [28:0] bits = {1'b0, `TARGET, 2'b01, 8'h19, 1'b1, level, 2'b10};
  assign scl_pad_o = 0, sda_pad_o = 0;
  always @(posedge CLK_I)
    if (!RESETn) begin
      ticks <= 0; bit <= 0; do <= 2; scl_padoen_o <= #1 1; sda_padoen_o <= #1 1;
    end else if (GO && bit < 30) begin
      ticks <= ticks == `HALF_BIT ? 0 : ticks + 1;
      if (ticks == `HALF_BIT) begin
        do <= do + 1;
        if (do == 0 && bit < 29) scl_padoen_o <= #1 0;
        if (do == 1 || bit == 0) sda_padoen_o <= #1 bit == 29 ? 1 : bits[28-bit];
        if (do == 2) scl_padoen_o <= #1 1;
        if (do == 3) bit <= bit + 1;
      end
    end
endmodule
