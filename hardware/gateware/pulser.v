// Times the slots, counts them and drives the outputs. The level changes as a slot begins, and the
// trigger comes in its middle. If a symbol is late, nothing more is sent.
module pulser (
    input wire clock,
    input wire sending,
    input wire [15:0] period_clocks,
    input wire [3:0] lasers,

    input wire slot_write,  // eight times, low byte first, while not sending
    input wire [7:0] slot_byte,
    input wire reset,
    output reg [63:0] next_slot,

    input wire valid,
    input wire [5:0] symbol,  // {dark, level, state}
    output wire take,
    output reg starved,

    output reg [3:0] triggers,
    output reg [2:0] level,
    output reg sync
);
    reg begun;
    reg [15:0] phase_clocks;
    reg slot_ends, at_middle;  // decoded a clock ahead
    reg [3:0] chosen;
    reg was_sending;

    wire live = sending && !starved;
    wire fires = live && begun && at_middle;
    assign take = live && valid && (!begun || slot_ends);

    always @(posedge clock) begin
        phase_clocks <= take ? 2 : phase_clocks + 1;
        slot_ends <= !take && phase_clocks == period_clocks;
        at_middle <= !take && phase_clocks == period_clocks >> 1;
        if (take) begin
            begun <= 1;
            chosen <= symbol[5] ? 4'b0000 : 4'b0001 << symbol[1:0];
            level <= symbol[4:2];
        end
        if (begun && slot_ends && !valid) starved <= 1;

        triggers <= fires ? chosen & lasers : 4'b0000;
        sync <= fires && next_slot[3:0] == 0;
        if (reset) next_slot <= 0;
        else if (slot_write) next_slot <= {slot_byte, next_slot[63:8]};
        else if (fires) next_slot <= next_slot + 1;

        was_sending <= sending;
        if (!sending) begin
            begun <= 0;
            starved <= 0;
            chosen <= 0;
            // Not at once: the last trigger may only now be falling.
            if (!was_sending) level <= 0;
        end
    end
endmodule
