// The uploaded pattern, which repeats without end. A table of one symbol is a fixed state.
module table_source (
    input wire clock,
    input wire write,
    input wire [11:0] write_address,
    input wire [5:0] written,

    input wire enable,
    input wire [11:0] first,  // read while disabled
    input wire [11:0] last,
    input wire take,  // the next symbol is there two clocks later
    output reg [5:0] symbol
);
    reg [5:0] symbols[0:4095];
    reg [11:0] index;

    always @(posedge clock) begin
        if (write) symbols[write_address] <= written;
        symbol <= symbols[index];
        if (!enable) index <= first;
        else if (take) index <= index == last ? 0 : index + 1;
    end
endmodule
