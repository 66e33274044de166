// Collects a request, and plays it out only once its checksum is known: `arrived`, at least three
// clocks later the payload at a byte a clock, and at least two clocks after that `ended`.
// Playing out erases the buffer, since it may hold a key. That takes up to 257 clocks, so a byte
// on the line must take longer.
module frame_receiver (
    input wire clock,
    input wire reset,
    input wire line_valid,
    input wire [7:0] line_byte,

    output reg arrived,
    output reg intact,
    output reg [7:0] version,
    output reg [7:0] number,
    output reg [7:0] command,
    output reg [7:0] length,  // of the payload; 250 stands for any more
    output reg payload_valid,
    output reg [7:0] payload,
    output reg ended
);
    localparam [7:0] FLAG = 8'h7E, ESCAPE = 8'h7D;
    localparam [7:0] HEADER_BYTES = 3, CHECKSUM_BYTES = 2;

    reg [7:0] buffer[0:255];
    reg [7:0] count;
    reg escaped;
    reg [15:0] crc;
    reg playing, announced, erasing;
    reg [7:0] index, erased_index, payload_end;

    wire [7:0] data = escaped ? line_byte ^ 8'h20 : line_byte;
    wire heard = line_valid && !playing && !erasing;
    wire closes = heard && line_byte == FLAG;
    wire stores = heard && line_byte != FLAG && (escaped || line_byte != ESCAPE);
    wire long_enough = count >= HEADER_BYTES + CHECKSUM_BYTES;
    wire [15:0] next_crc;
    crc16 checksum (.crc(crc), .data(data), .next(next_crc));

    always @(posedge clock) begin
        if (stores || erasing) buffer[erasing ? erased_index : count] <= erasing ? 8'h00 : data;
        payload <= buffer[index];
    end

    always @(posedge clock) begin
        arrived <= 0;
        ended <= 0;
        erasing <= playing;
        erased_index <= index;
        payload_valid <= playing && announced && index >= HEADER_BYTES && index < payload_end;

        if (heard) escaped <= !escaped && line_byte == ESCAPE;
        if (stores) begin
            crc <= next_crc;
            if (count != 255) count <= count + 1;
            if (count == 0) version <= data;
            if (count == 1) number <= data;
            if (count == 2) command <= data;
        end
        if (closes) begin
            // With its checksum appended, a sound frame leaves zero.
            intact <= crc == 0 && !escaped;
            crc <= 16'hFFFF;
            length <= count - (HEADER_BYTES + CHECKSUM_BYTES);
            payload_end <= count - CHECKSUM_BYTES;
            arrived <= long_enough;
            announced <= long_enough;
            playing <= 1;
        end
        if (playing) begin
            index <= index + 1;
            if (index == count) begin
                ended <= announced;
                playing <= 0;
                index <= 0;
                count <= 0;
            end
        end

        if (reset) begin
            // A reset may have come in the middle of a key.
            playing <= 1;
            announced <= 0;
            index <= 0;
            count <= 255;
            escaped <= 0;
            crc <= 16'hFFFF;
        end
    end
endmodule
