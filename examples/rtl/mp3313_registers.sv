// The MP3313's I2C target and register file. `clk` must be at least twelve times as fast as SCL.
module mp3313_registers (
    input  logic       clk,
    input  logic       rst_n,
    input  logic       a0,
    input  logic       scl,
    input  logic       sda_i,
    output logic       sda_oe,  // 1 pulls SDA low
    input  logic [5:0] causes   // from the protections' comparators, in the order of the fault flags
);
  localparam logic [7:0] RESET = 8'h01, FLASH = 8'h17, FLAGS = 8'h1F;

  // Datasheet tables 4 to 17: a register's value after reset, and the bits that can be written.
  function automatic logic [15:0] layout(input logic [7:0] address);
    case (address)
      8'h00: layout = {8'h01, 8'h00};
      8'h10: layout = {8'h0F, 8'h0F};
      8'h11: layout = {8'h30, 8'hFF};
      8'h12: layout = {8'h73, 8'hFF};
      8'h13: layout = {8'h6F, 8'h7F};
      8'h14: layout = {8'h28, 8'hFF};
      8'h15, 8'h16: layout = {8'h00, 8'hFF};
      8'h17: layout = {8'h50, 8'hF1};
      8'h18: layout = {8'h07, 8'h07};
      8'h19: layout = {8'hFF, 8'hFF};
      8'h1E: layout = {8'h43, 8'hFF};
      default: layout = '0;
    endcase
  endfunction

  logic [7:0] registers[0:31];
  logic [1:0] scl_was, sda_was;
  wire rose = scl_was == 2'b01, fell = scl_was == 2'b10;
  wire start = &scl_was && sda_was == 2'b10, stop = &scl_was && sda_was == 2'b01;

  localparam logic [2:0] IDLE = 0, ADDRESS = 1, POINTER = 2, WRITING = 3, READING = 4;
  logic [2:0] state;
  logic [3:0] clocks;  // of this byte, with the acknowledge as the ninth
  logic [7:0] received, sending, pointer;

  wire [15:0] pointed = layout(pointer);
  wire [7:0] next_out = pointer < 32 ? registers[pointer[4:0]] : 8'h00;
  wire taken = rose && clocks == 8 && state == WRITING && !sda_was[0];
  wire given = rose && clocks == 7 && state == READING;

  always_ff @(posedge clk) begin
    {scl_was, sda_was} <= {scl_was[0], scl, sda_was[0], sda_i};
    if (!rst_n) {state, clocks, pointer, sda_oe} <= '0;
    else if (start || stop) {state, clocks, sda_oe} <= {start ? ADDRESS : IDLE, 4'd0, 1'b0};
    else if (rose) begin
      clocks <= clocks + 1'b1;
      if (clocks < 8) received <= {received[6:0], sda_was[0]};
      else if (sda_was[0]) state <= IDLE;
      else if (state == ADDRESS) state <= received[0] ? READING : POINTER;
      else if (state == POINTER) {state, pointer} <= {WRITING, received};
      if (taken || given) pointer <= pointer + 1'b1;
    end else if (fell) begin
      sda_oe <= 0;
      if (clocks == 9) clocks <= 0;
      if (state == READING) begin
        if (clocks == 9) {sending, sda_oe} <= {next_out, !next_out[7]};
        else if (clocks < 8) sda_oe <= !sending[3'd7-clocks[2:0]];
      end else if (clocks == 8) begin
        if (state == ADDRESS && received[7:1] != {6'b011011, a0}) state <= IDLE;
        else sda_oe <= state != IDLE;
      end
    end
  end

  wire [7:0] cleared = given && pointer == FLAGS ? sending : 8'h00;

  always_ff @(posedge clk)
    if (!rst_n || taken && pointer == RESET && received[0])
      for (int address = 0; address < 32; address++) registers[address] <= 8'(layout(8'(address)) >> 8);
    else begin
      if (taken && pointed[7:0] != 0) registers[pointer[4:0]] <= received & pointed[7:0];
      if (causes != 0) registers[FLASH[4:0]] <= registers[FLASH[4:0]] & 8'hFE;  // a protection ends a flash
      registers[FLAGS[4:0]] <= registers[FLAGS[4:0]] & ~cleared | {2'b00, causes};
    end
endmodule
