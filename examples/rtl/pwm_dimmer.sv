// Dims an MP3387L. The PWM starts first and EN follows it, as the datasheet asks.
// The duty is `level` / 256, and changes only between periods.
module pwm_dimmer #(
    parameter int CLOCK_HZ = 1_024_000,
    parameter int PWM_HZ = 1000
) (
    input  logic       clk,
    input  logic       rst,
    input  logic [7:0] level,
    output logic       bl_pwm,
    output logic       bl_en
);
  localparam int STEP = CLOCK_HZ / PWM_HZ / 256;

  logic [$clog2(STEP+1)-1:0] ticks;
  logic [7:0] phase, duty;

  always_ff @(posedge clk)
    if (rst) begin
      {ticks, phase, bl_pwm, bl_en} <= '0;
      duty <= level;
    end else begin
      bl_pwm <= phase < duty;
      bl_en <= bl_en | bl_pwm;
      ticks <= ticks == STEP - 1 ? 0 : ticks + 1'b1;
      if (ticks == STEP - 1) begin
        phase <= phase + 1'b1;
        if (phase == 255) duty <= level;
      end
    end
endmodule
