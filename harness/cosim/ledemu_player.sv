// Plays what the emulator was given into a design, and stops at the first row whose answer differs.
// A row is: picoseconds to wait, which bits of `actual` to compare then, their values, and the next levels.
module ledemu_player #(
    parameter integer LEVELS = 1,
    parameter integer ANSWERS = 1
) (
    input  wire               resetting,
    input  wire [ANSWERS-1:0] actual,
    output reg  [ LEVELS-1:0] levels
);
  timeunit 1ps; timeprecision 1ps;

  integer rows, verdict, passed = 0;
  reg [63:0] delay;
  reg [ANSWERS-1:0] compared, expected;
  reg [LEVELS-1:0] next;
  reg differs = 0, done = 0;

  initial begin
    rows = $fopen(`LEDEMU_ROWS, "r");
    while (!differs && $fscanf(rows, "%h %h %h %h", delay, compared, expected, next) == 4) begin
      if (passed > 0) #delay;
      differs = (actual & compared) !== expected;
      if (!differs) begin
        levels = next;
        if (passed == 0) #2 wait (!resetting);
        passed = passed + 1;
      end
    end
    verdict = $fopen(`LEDEMU_VERDICT, "w");
    $fdisplay(verdict, "%0d %0d %b", differs, passed, actual);
    $fclose(verdict);
    done = 1;
  end
endmodule
