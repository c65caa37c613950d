// Shows a frame of gray values on a chain of MY9262s, and sends it again every REFRESH clocks.
// DCK and GCK run at half of `clk`, which may be up to 50 MHz.
module panel_controller #(
    parameter int CHIPS = 1,
    parameter FRAME = "",  // for $readmemh: a word for each output, from chip 0 and OUT0; else a gray scale
    parameter logic [15:0] COMMAND = 16'h06B0,  // as after reset, but a new frame is shown at once
    parameter int REFRESH = 2 * 65536
) (
    input  logic clk,
    input  logic rst_n,
    output logic o_di,
    output logic o_dck,
    output logic o_lat,
    output logic o_gck
);
  localparam int BITS = 16 * CHIPS;
  localparam int ENABLE = 0, WRITE = 1, LAST = 17, REST = 18;  // steps 2 to 17 send OUT15 down to OUT0

  logic [15:0] frame[0:BITS-1];
  initial
    if (FRAME != "") $readmemh(FRAME, frame);
    else for (int i = 0; i < BITS; i++) frame[i] = 16'h1111 * (i % 16);

  logic [4:0] step;
  logic [$clog2(BITS)-1:0] left;  // bits of this step, less one
  logic [1:0] gap;
  logic [$clog2(REFRESH)-1:0] age;
  logic rising;

  // The farthest chip's word goes first. The clocks that LAT covers at the end choose the instruction.
  wire [15:0] word = step <= WRITE ? COMMAND : frame[left/16*16+LAST-step];
  wire [3:0] covered = step == ENABLE ? 15 : step == WRITE ? 11 : step == LAST ? 3 : 1;

  always_ff @(posedge clk or negedge rst_n)
    if (!rst_n) begin
      {o_di, o_dck, o_lat, o_gck, step, gap, age, rising} <= '0;
      left <= BITS - 1;
    end else begin
      o_gck <= !o_gck;
      age <= age == REFRESH - 1 ? 0 : age + 1'b1;
      o_dck <= rising;
      rising <= 0;
      if (rising) begin
        left <= left == 0 ? BITS - 1 : left - 1'b1;
        if (left == 0) {step, gap} <= {step + 1'b1, 2'd3};
      end else if (gap != 0) begin
        gap <= gap - 1'b1;
        if (gap == 2) o_lat <= 0;  // a clock late, which makes the shortest pulse long enough
      end else if (step != REST) {o_di, o_lat, rising} <= {word[left%16], left < covered, 1'b1};
      else if (age == 0) step <= WRITE + 1;
    end
endmodule
