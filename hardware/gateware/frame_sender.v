// Wraps a reply in flags, escapes and a checksum. A new reply cuts short one that is under way.
module frame_sender (
    input wire clock,
    input wire reset,
    input wire send,
    input wire [4:0] length,  // of the body, from the clock after `send`
    output reg [4:0] index,
    input wire [7:0] body_byte,  // may follow `index` by a few clocks

    input wire line_ready,
    output wire line_valid,
    output wire [7:0] line_byte
);
    localparam [7:0] FLAG = 8'h7E, ESCAPE = 8'h7D;
    localparam [2:0] IDLE = 0, OPENING = 1, BODY = 2, CRC_HIGH = 3, CRC_LOW = 4, CLOSING = 5;

    reg [2:0] part;
    reg escaped;
    reg [15:0] crc;
    reg [7:0] data;  // settles while the byte before it is on the line
    wire [15:0] next_crc;
    crc16 checksum (.crc(crc), .data(data), .next(next_crc));

    wire is_flag = part == OPENING || part == CLOSING;
    wire must_escape = !is_flag && !escaped && (data == FLAG || data == ESCAPE);
    assign line_valid = part != IDLE;
    assign line_byte = is_flag ? FLAG : must_escape ? ESCAPE : escaped ? data ^ 8'h20 : data;

    always @(posedge clock) begin
        data <= part == CRC_HIGH ? crc[15:8] : part == CRC_LOW ? crc[7:0] : body_byte;
        if (reset) begin
            part <= IDLE;
        end else if (send) begin
            part <= OPENING;
            index <= 0;
            escaped <= 0;
            crc <= 16'hFFFF;
        end else if (line_valid && line_ready) begin
            escaped <= must_escape;
            if (!must_escape && part == BODY) begin
                crc <= next_crc;
                index <= index + 1;
                if (index + 5'd1 == length) part <= CRC_HIGH;
            end else if (!must_escape) begin
                part <= part == CLOSING ? IDLE : part + 1;
            end
        end
    end
endmodule
