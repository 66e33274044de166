// The transmitter on Lattice's iCE40-HX8K breakout board: its clock, reset and output pads.
module top (
    input wire clock_12mhz,
    input wire from_host,
    output wire to_host,
    output wire [3:0] triggers,
    output wire [2:0] level,
    output wire sync,
    output wire sending_led
);
    // 12 MHz * 80 / 16
    wire clock, locked;
    SB_PLL40_CORE #(
        .FEEDBACK_PATH("SIMPLE"), .DIVR(4'd0), .DIVF(7'd79), .DIVQ(3'd4), .FILTER_RANGE(3'd1)
    ) pll (
        .REFERENCECLK(clock_12mhz), .PLLOUTGLOBAL(clock), .LOCK(locked), .RESETB(1'b1),
        .BYPASS(1'b0)
    );

    // Any loss of lock resets the design, so that the host hears of it.
    reg [7:0] steady = 0;
    reg reset = 1;
    always @(posedge clock or negedge locked) begin
        if (!locked) steady <= 0;
        else steady <= {steady[6:0], 1'b1};
    end
    always @(posedge clock) reset <= !steady[7];

    wire [7:0] outputs;
    transmitter #(.CLOCK_HZ(60_000_000), .NAME("HX8K-EVN")) transmitter (
        .clock(clock), .reset(reset), .from_host(from_host), .to_host(to_host),
        .triggers(outputs[3:0]), .level(outputs[6:4]), .sync(outputs[7]), .sending(sending_led)
    );

    // Registers in the pads keep routing from delaying one laser against another, which would
    // give the state away. Without lock the pads let go, so a stopped clock leaves no trigger high.
    SB_IO #(.PIN_TYPE(6'b1001_01)) pads[7:0] (
        .PACKAGE_PIN({sync, level, triggers}), .OUTPUT_CLK(clock), .CLOCK_ENABLE(1'b1),
        .OUTPUT_ENABLE(steady[7]), .D_OUT_0(outputs)
    );
endmodule
