// Serial input, 8N1. A byte without its stop bit is dropped, which spoils the frame's checksum.
module uart_receiver #(
    parameter integer CLOCKS_PER_BIT = 60
) (
    input wire clock,
    input wire reset,
    input wire line,  // asynchronous
    output reg valid,  // for one clock
    output reg [7:0] data
);
    localparam integer WIDTH = $clog2(CLOCKS_PER_BIT);
    localparam integer WHOLE_BIT = CLOCKS_PER_BIT - 1;
    localparam integer HALF_BIT = CLOCKS_PER_BIT / 2 - 1;

    reg [2:0] samples;  // two against metastability, and one to see an edge
    reg [3:0] bits_left;
    reg [WIDTH-1:0] clocks_left;
    wire level = samples[1];

    always @(posedge clock) begin
        samples <= {samples[1:0], line};
        valid <= 0;
        if (reset) begin
            bits_left <= 0;
        end else if (bits_left == 0) begin
            clocks_left <= HALF_BIT[WIDTH-1:0];
            if (samples[2] && !level) bits_left <= 10;
        end else if (clocks_left != 0) begin
            clocks_left <= clocks_left - 1;
        end else begin
            clocks_left <= WHOLE_BIT[WIDTH-1:0];
            // A start bit that is over by its middle was a glitch.
            bits_left <= bits_left == 10 && level ? 0 : bits_left - 1;
            if (bits_left == 1) valid <= level;
            else data <= {level, data[7:1]};
        end
    end
endmodule
