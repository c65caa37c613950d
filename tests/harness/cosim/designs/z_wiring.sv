package wiring;
  localparam logic [4:0] READ = 5, WRITE = 11, ENABLE = 15;
endpackage
