// `expired` stays high from TIMEOUT_MS after the last feeding until the clock after the next.
module watchdog #(
    parameter integer CLOCKS_PER_MS = 60_000,
    parameter [15:0] TIMEOUT_MS = 2000
) (
    input wire clock,
    input wire feed,
    output reg expired
);
    localparam integer WIDTH = $clog2(CLOCKS_PER_MS);
    localparam integer LAST_CLOCK = CLOCKS_PER_MS - 1;

    reg [WIDTH-1:0] clocks;
    reg [15:0] elapsed_ms;

    always @(posedge clock) begin
        clocks <= clocks + 1;
        if (clocks == LAST_CLOCK[WIDTH-1:0]) begin
            clocks <= 0;
            elapsed_ms <= elapsed_ms + 1;
        end
        if (elapsed_ms == TIMEOUT_MS) expired <= 1;
        if (feed) begin
            clocks <= 0;
            elapsed_ms <= 0;
            expired <= 0;
        end
    end
endmodule
