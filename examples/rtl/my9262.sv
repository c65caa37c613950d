// The MY9262's digital core: shift register, instructions, frame buffers and the APDM/PWM generator.
//
// It has the chip's three clocks: DCK, the fall of LAT, and GCK. One tells another of an event by making a
// pair of flip-flops differ, and the other makes them equal again once it has acted.
module my9262 (
    input  logic        por_n,  // power-on reset
    input  logic        di, dck, lat, gck,
    output logic        dout,
    output logic [15:0] out     // 1 while an output sinks current
);
  // Half the DCK pulses that LAT was high for.
  localparam logic [3:0] DATA_LATCH = 0, GLOBAL_LATCH = 1, READ = 2, WRITE = 5, RESET_COUNTER = 6, ENABLE = 7;

  logic [15:0] command;
  wire mode1 = command[15], plain_pwm = command[12], may_reset = command[11];
  wire manual_sync = command[10], sleep = command[1];

  logic fell, fell_seen, read, read_seen, latched, latched_seen, cleared, cleared_seen;

  // ---- DCK
  logic [15:0] shifted;
  logic [4:0] counted;
  wire [15:0] word = read != read_seen ? command : shifted;
  wire [4:0] pulses = fell != fell_seen ? 5'd0 : counted;
  assign dout = word[15];

  always_ff @(posedge dck or negedge por_n)
    if (!por_n) {shifted, counted, fell_seen, read_seen} <= '0;
    else begin
      shifted <= {word[14:0], di};
      counted <= pulses + 5'(lat && pulses < 16);
      {fell_seen, read_seen} <= {fell, read};
    end

  // ---- LAT
  logic [255:0] temporary, waiting;
  logic [3:0] channel;
  logic enabled;
  wire [255:0] frame = {temporary[255:16], mode1 ? temporary[15:0] : word};

  always_ff @(negedge lat or negedge por_n)
    if (!por_n) begin
      {temporary, waiting, enabled, fell, read, latched, cleared} <= '0;
      command <= 16'h02B0;
      channel <= 15;
    end else begin
      fell <= !fell_seen;
      enabled <= pulses[4:1] == ENABLE;
      case (pulses[4:1])
        DATA_LATCH: begin
          temporary[16*channel+:16] <= word;
          channel <= channel - 1'b1;
        end
        GLOBAL_LATCH: begin
          temporary <= frame;
          waiting <= frame;
          channel <= 15;
          latched <= !latched_seen;
        end
        READ: read <= !read_seen;
        WRITE: if (enabled) command <= word & 16'h9FF2;
        RESET_COUNTER: if (may_reset) cleared <= !cleared_seen;
        default: ;
      endcase
    end

  // ---- GCK
  logic [255:0] display;
  logic [15:0] counter, lit;
  logic all_bright;
  wire [15:0] t = cleared != cleared_seen ? 16'd0 : counter;
  wire swap = latched != latched_seen && (manual_sync || t == 0);
  wire [255:0] gray = swap ? waiting : display;
  localparam logic [255:0] TOP_BITS = {16{16'h8000}};
  assign all_bright = (gray & TOP_BITS) == TOP_BITS;

  // Each ramp takes every 16-bit value once in a frame, so an output is lit for exactly its gray value.
  // With the segment's number reversed into the low bits, that time is spread evenly over the segments.
  wire [15:0] ramp_64 = {t[9:0], t[10], t[11], t[12], t[13], t[14], t[15]};
  wire [15:0] ramp_128 = {t[8:0], t[9], t[10], t[11], t[12], t[13], t[14], t[15]};
  wire [15:0] ramp = plain_pwm ? t : all_bright ? ramp_128 : ramp_64;
  assign out = sleep ? 16'd0 : lit;

  wire [15:0] below;
  for (genvar n = 0; n < 16; n++) begin : comparators
    assign below[n] = ramp < gray[16*n+:16];
  end

  always_ff @(posedge gck or negedge por_n)
    if (!por_n) {display, counter, lit, latched_seen, cleared_seen} <= '0;
    else begin
      lit <= below;
      counter <= t + 1'b1;
      cleared_seen <= cleared;
      if (swap) begin
        display <= waiting;
        latched_seen <= latched;
      end
    end
endmodule

module my9262_chain #(
    parameter int CHIPS = 2
) (
    input  logic                por_n,
    input  logic                di, dck, lat, gck,
    output logic                dout,
    output wire  [16*CHIPS-1:0] out
);
  wire [CHIPS:0] link;
  assign link[0] = di;
  assign dout = link[CHIPS];
  for (genvar n = 0; n < CHIPS; n++) begin : chips
    my9262 chip (.por_n, .di(link[n]), .dck, .lat, .gck, .dout(link[n+1]), .out(out[16*n+:16]));
  end
endmodule
