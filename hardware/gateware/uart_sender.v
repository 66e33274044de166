// Serial output, 8N1.
module uart_sender #(
    parameter integer CLOCKS_PER_BIT = 60
) (
    input wire clock,
    input wire reset,
    input wire valid,  // taken in a clock in which `ready` is high
    input wire [7:0] data,
    output reg ready,
    output wire line
);
    localparam integer WIDTH = $clog2(CLOCKS_PER_BIT);
    localparam integer WHOLE_BIT = CLOCKS_PER_BIT - 1;

    reg [8:0] inverted;  // so that flip-flops that wake as 0 leave the line idle
    reg [3:0] bits_left;
    reg [WIDTH-1:0] clocks_left;
    assign line = !inverted[0];

    always @(posedge clock) begin
        if (reset) begin
            inverted <= 0;
            ready <= 1;
        end else if (ready) begin
            bits_left <= 9;
            clocks_left <= WHOLE_BIT[WIDTH-1:0];
            ready <= !valid;
            if (valid) inverted <= {~data, 1'b1};
        end else if (clocks_left != 0) begin
            clocks_left <= clocks_left - 1;
        end else begin
            clocks_left <= WHOLE_BIT[WIDTH-1:0];
            inverted <= inverted >> 1;
            bits_left <= bits_left - 1;
            ready <= bits_left == 0;
        end
    end
endmodule
