// Sends TRAFFIC of tests/recordings.py. `make.sh` turns it into the dumps beside it.
`timescale 1us / 1ns

module probe (input wire scl, input wire sda);
  reg sda_en = 0, en = 0;  // look-alikes of the chip's EN
endmodule

module tb;
  reg clock = 1, data = 1;
  wire i2c_scl = clock, i2c_sda = data;
  wire [3:0] gpio = {clock, data, 2'b01};
  probe u_probe (.scl(i2c_scl), .sda(i2c_sda));

  task start; begin #2 data = 1; #3 clock = 1; #5 data = 0; #5 clock = 0; end endtask
  task stop; begin #2 data = 0; #3 clock = 1; #5 data = 1; #500; end endtask
  task send(input [7:0] value, input nack);
    for (integer k = 0; k < 9; k = k + 1) begin
      #2 data = k < 8 ? value[7-k] : nack; #3 clock = 1; #5 clock = 0;
    end
  endtask
  task write(input [7:0] register, input [7:0] value);
    begin start; send(8'h6C, 0); send(register, 0); send(value, 0); stop; end
  endtask

  initial begin
    $dumpfile(`DUMP); $dumpvars(0, tb);
    #1000 write(8'h11, 8'h00); write(8'h18, 8'h07);
    start; send(8'hA0, 1); stop;
    write(8'h19, 8'h7F);
    start; send(8'h6C, 0); send(8'h19, 0); start; send(8'h6D, 0); send(8'h7F, 1); stop;
    $finish;
  end
endmodule
