// A bus for cocotbext-i2c's master and its memory model.
module i2c_wires (
    input  wire master_scl, master_sda, target_scl, target_sda,
    output wire scl, sda
);
  assign scl = master_scl & target_scl;
  assign sda = master_sda & target_sda;
endmodule
