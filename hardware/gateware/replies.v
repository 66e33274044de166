// The bytes of a reply. What can change is held from `answer` on, so a counter is never torn.
module replies #(
    parameter [31:0] CLOCK_HZ = 32'd60_000_000,
    parameter [15:0] WATCHDOG_MS = 2000,
    parameter [63:0] NAME = "portable"
) (
    input wire clock,
    input wire answer,
    input wire [7:0] number,
    input wire [7:0] command,
    input wire [2:0] result,

    input wire [2:0] state,
    input wire [1:0] pattern,
    input wire [3:0] lasers,
    input wire [15:0] period_clocks,
    input wire [63:0] next_slot,

    output reg [4:0] length,
    input wire [4:0] index,
    output reg [7:0] body_byte
);
    `include "protocol.vh"

    localparam [4:0] HEADER_BYTES = 4;
    // A Verilog string has its first letter in the high byte.
    localparam [167:0] IDENTITY = {
        NAME[7:0], NAME[15:8], NAME[23:16], NAME[31:24],
        NAME[39:32], NAME[47:40], NAME[55:48], NAME[63:56],
        WATCHDOG_MS, MAX_TABLE_SYMBOLS, MAX_LEVELS,
        MIN_CIPHER_PERIOD_CLOCKS, MIN_PERIOD_CLOCKS, CLOCK_HZ
    };

    reg [31:0] header;
    reg [71:0] reading;
    reg identifies;
    wire [255:0] identity_body = {56'd0, IDENTITY, header};
    wire [127:0] reading_body = {24'd0, reading, header};

    always @(posedge clock) begin
        if (answer) begin
            header <= {5'd0, result, command | 8'h80, number, VERSION};
            reading <= {next_slot, 5'd0, state};
            if (command == STATUS) reading[39:8] <= {period_clocks, 4'd0, lasers, 6'd0, pattern};
            identifies <= command == IDENTIFY;
            length <= result != DONE ? HEADER_BYTES
                : command == IDENTIFY ? HEADER_BYTES + 21
                : command == STATUS ? HEADER_BYTES + 5
                : command == COUNTER ? HEADER_BYTES + 9 : HEADER_BYTES;
        end
        body_byte <= identifies ? identity_body[8*index+:8] : reading_body[8*index[3:0]+:8];
    end
endmodule
