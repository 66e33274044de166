// The random pattern: 16 bits of the ChaCha20 stream a slot, through a ring of four blocks.
module cipher_source (
    input wire clock,
    input wire enable,  // 70 clocks of low erase everything that came from the key
    input wire [255:0] key,
    input wire [111:0] level_ends,
    input wire [63:0] first_slot,  // read while disabled

    input wire take,  // the next symbol is valid four clocks later, if the cipher has made it
    output wire valid,
    output reg [4:0] symbol
);
    reg [58:0] block;
    // Both count through the ring twice, which tells full from empty.
    reg [6:0] words_written;
    reg [7:0] slots_read;
    wire [2:0] blocks_held = words_written[6:4] - slots_read[7:5];

    wire word_valid;
    wire [31:0] word;
    chacha20 cipher (
        .clock(clock), .enable(enable), .key(key), .position({69'd0, block}),
        .room(!blocks_held[2]), .word_valid(word_valid), .word(word)
    );

    reg [31:0] ring[0:63];
    reg [31:0] pair;
    reg [5:0] erased_index = 0;
    always @(posedge clock) begin
        erased_index <= erased_index + 1;
        // Disabled, the cipher gives zeros.
        if (word_valid || !enable) ring[enable ? words_written[5:0] : erased_index] <= word;
        pair <= ring[slots_read[6:1]];
    end

    // The first slot may be the last of its block, so nothing goes out until two blocks are made.
    reg primed, block_ended;
    reg [2:0] settled;
    assign valid = settled[2];
    always @(posedge clock) begin
        block_ended <= word_valid && words_written[3:0] == 15;
        settled <= take ? 0 : {settled[1:0], primed && blocks_held != 0};
        if (word_valid) words_written <= words_written + 1;
        if (block_ended) block <= block + 1;
        if (take) slots_read <= slots_read + 1;
        if (words_written[5]) primed <= 1;
        if (!enable) begin
            block <= first_slot[63:5];
            slots_read <= {3'd0, first_slot[4:0]};
            words_written <= 0;
            primed <= 0;
        end
    end

    wire [15:0] bits = slots_read[0] ? pair[31:16] : pair[15:0];
    reg [6:0] reached;
    reg [1:0] state;
    reg [2:0] level;
    integer i, j;
    always @* begin
        level = 0;
        for (j = 0; j < 7; j = j + 1) level = level + {2'd0, reached[j]};
    end
    always @(posedge clock) begin
        for (i = 0; i < 7; i = i + 1) reached[i] <= {2'd0, bits[15:2]} >= level_ends[16*i+:16];
        state <= bits[1:0];
        symbol <= {level, state};
    end
endmodule
