// Connects nets to ledemu's chips. Name the instance `ledemu_probe`, in the testbench's top.
//
// It logs each change with its time, and Python reads the log in batches. So Python wakes only for the edges
// that a chip has to answer, and never for a clock.
module ledemu_probe #(
    parameter integer COUNT = 1,
    parameter NAMES = ""  // of the nets on the emulated board, left to right, with commas between
) (
    input  wire             resetting,  // X and Z do no harm while this is high
    input  wire [COUNT-1:0] nets,
    output wire [COUNT-1:0] chips,      // what the chips drive; on an open-drain net, 1 lets go
    output wire             again       // changes as each test after the first attaches its chips
);
  timeunit 1ps; timeprecision 1ps;

  // Python writes these.
  reg [COUNT-1:0] answer = {COUNT{1'b1}};
  reg [COUNT-1:0] on_rise = 0, on_fall = 0;
  reg [31:0] tests = 0;
  assign chips = answer;
  assign again = tests > 1 && !tests[0];

  localparam integer STATE = 2 * COUNT;
  localparam integer ENTRY = 32 + STATE;
  localparam integer SLOTS = COUNT > 15 ? 16 : 32;  // in a line, which Python reads as cheaply as one entry
  localparam integer LINES = 16384 / SLOTS;

  wire [STATE-1:0] state = {answer, nets};
  reg [31:0] entries = 0;
  reg [SLOTS*ENTRY-1:0] line = 0;  // the latest entries, the last on the right
  reg [SLOTS*ENTRY-1:0] lines[0:LINES-1];
  reg [31:0] now;

  always @(state) begin
    now = $stime;
    line = {line[(SLOTS-1)*ENTRY-1:0], now, state};
    if (entries % SLOTS == SLOTS - 1) lines[entries/SLOTS%LINES] = line;
    entries = entries + 1;
  end

  wire [COUNT-1:0] watched = nets & (on_rise | on_fall);
  reg [COUNT-1:0] earlier = 0;
  reg [7:0] calls = 0;

  always @(watched) begin
    if ((watched & ~earlier & on_rise | ~watched & earlier & on_fall) !== 0) calls = calls + 1;
    earlier = watched;
  end

  // Python waits on this. Its first bit changes whenever half of the log has filled.
  wire [9:0] attention = {entries[13], resetting, calls};
endmodule
