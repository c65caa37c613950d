`define HALF_BIT 50
`ifndef TARGET
`define TARGET 7'h36
`endif
