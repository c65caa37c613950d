// Lights an MP3313 over I2C, then polls its fault flags. On a fault it raises `alarm`, and dims the light.
module backlight_sequencer #(
    parameter int CLOCK_HZ = 8_000_000,
    parameter int I2C_HZ = 400_000,
    parameter int POLL_US = 1000,
    parameter logic [7:0] BRIGHTNESS = 8'h80,
    parameter logic [7:0] SAFE_BRIGHTNESS = 8'h20
) (
    input  logic       clk,
    input  logic       rst_n,
    output logic       bl_en,
    inout  wire        scl,
    inout  wire        sda,
    output logic [7:0] faults,  // every flag seen so far
    output logic       alarm
);
  localparam logic [6:0] ADDRESS = 7'h36;
  localparam int PAUSE = CLOCK_HZ / 1000 * POLL_US / 1000;
  localparam logic [2:0] POLL = 6, DIM = 7;

  logic [2:0] step;
  logic [7:0] register, value, answer;
  logic [$clog2(PAUSE+1)-1:0] pause;
  logic done, refused, scl_low, sda_low;

  always_comb
    case (step)
      0: {register, value} = {8'h10, 8'h0E};  // disabled, since the mode is about to change
      1: {register, value} = {8'h11, 8'h00};  // brightness from the register alone
      2: {register, value} = {8'h1E, 8'h67};  // mark an open or shorted string off
      3: {register, value} = {8'h18, 8'h00};
      4: {register, value} = {8'h19, BRIGHTNESS};
      5: {register, value} = {8'h10, 8'h0F};
      POLL: {register, value} = {8'h1F, 8'h00};
      default: {register, value} = {8'h19, SAFE_BRIGHTNESS};
    endcase

  i2c_register_access #(.QUARTER((CLOCK_HZ + 4 * I2C_HZ - 1) / (4 * I2C_HZ))) bus (
      .start(bl_en && pause == 0 && !done), .read(step == POLL), .address(ADDRESS), .*
  );
  assign scl = scl_low ? 1'b0 : 1'bz;
  assign sda = sda_low ? 1'b0 : 1'bz;
  assign alarm = faults != 0;

  always_ff @(posedge clk or negedge rst_n)
    if (!rst_n) {bl_en, step, pause, faults} <= '0;
    else begin
      bl_en <= 1;
      if (pause != 0) pause <= pause - 1'b1;
      if (done) begin
        if (refused) pause <= PAUSE;  // and then try again
        else if (step != POLL) step <= step == DIM ? POLL : step + 1'b1;
        else if (answer != 0 && !alarm) {faults, step} <= {answer, DIM};
        else begin
          faults <= faults | answer;
          pause <= PAUSE;
        end
      end
    end
endmodule

// One register write or read. A bit takes four quarters, and waits while a target stretches the clock.
module i2c_register_access #(
    parameter int QUARTER = 5
) (
    input  logic       clk, rst_n,
    input  logic       start, read,
    input  logic [6:0] address,
    input  logic [7:0] register, value,
    output logic [7:0] answer,
    output logic       done, refused,
    input  wire        scl, sda,
    output logic       scl_low, sda_low
);
  localparam logic [2:0] START = 0, SELECT = 1, POINT = 2, RESTART = 3, RESELECT = 4, DATA = 5, STOP = 6, IDLE = 7;

  logic [2:0] state;
  logic [1:0] quarter;
  logic [3:0] bits;
  logic [$clog2(QUARTER+1)-1:0] ticks;

  wire starting = state == START || state == RESTART;
  wire receiving = state == DATA && read;
  wire [7:0] octet = state == POINT ? register : state != DATA ? {address, state == RESELECT} : value;
  wire level = starting || state != STOP && (bits == 8 || receiving || octet[7-bits[2:0]]);

  always_ff @(posedge clk or negedge rst_n)
    if (!rst_n) begin
      state <= IDLE;
      {quarter, bits, ticks, answer, done, refused, scl_low, sda_low} <= '0;
    end else if (state == IDLE) begin
      done <= 0;
      if (start) {state, refused} <= {START, 1'b0};
    end else if (!scl_low && !scl) ticks <= QUARTER - 1;
    else if (ticks != 0) ticks <= ticks - 1'b1;
    else begin
      ticks <= QUARTER - 1;
      quarter <= quarter + 1'b1;
      case (quarter)
        0: sda_low <= !level;
        1: scl_low <= 0;
        2:
        if (starting || state == STOP) sda_low <= starting;
        else if (bits != 8) answer <= {answer[6:0], sda};
        else refused <= sda && !receiving;
        3: begin
          scl_low <= state != STOP;
          done <= state == STOP;
          if (starting || state == STOP) state <= state + 1'b1;
          else if (bits != 8) bits <= bits + 1'b1;
          else {bits, state} <= {4'd0, refused ? STOP : state == POINT && !read ? DATA : state + 1'b1};
        end
      endcase
    end
endmodule
