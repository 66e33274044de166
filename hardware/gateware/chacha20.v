// The ChaCha20 block function of RFC 8439, over and over: a block in 173 clocks.
//
// Four lanes each do a quarter of a quarter round in a clock. Words move only by shifting along
// their row, which serves to load the state, to line up the diagonals and to read the result, and
// keeps the multiplexers small.
module chacha20 (
    input wire clock,
    input wire enable,  // low erases the state
    input wire [255:0] key,  // its first byte lowest
    input wire [127:0] position,  // words 12 to 15; may change within 8 clocks of a block's end
    input wire room,  // for a whole block
    output reg word_valid,  // for 16 clocks on end
    output reg [31:0] word
);
    localparam [127:0] CONSTANTS = 128'h6b206574_79622d32_3320646e_61707865;
    localparam [1:0] LOAD = 0, MIX = 1, WAIT = 2, EMIT = 3;

    // A round is four steps and then three clocks of shifting.
    reg [1:0] phase;
    reg [3:0] count;
    reg [4:0] round;
    always @(posedge clock) begin
        count <= count + 1;
        case (phase)
            LOAD: begin
                round <= 0;
                if (count == 15) phase <= MIX;
            end
            MIX:
            if (count == 6) begin
                count <= 0;
                round <= round + 1;
                if (round == 19) phase <= WAIT;
            end
            WAIT: begin
                count <= 0;
                if (room) phase <= EMIT;
            end
            EMIT: if (count == 15) phase <= LOAD;
        endcase
        if (!enable) begin
            phase <= LOAD;
            count <= 0;
        end
    end

    // The controls, a clock later. Rows 1, 2 and 3 shift by 1, 2 and 3 words after a column round,
    // and by 3, 2 and 1 after a diagonal one.
    reg stepping, chained, emitting, erasing;
    reg [1:0] step;
    reg [3:0] moves;
    reg [31:0] initial_word;
    wire [31:0] row_word = count[3:2] == 0 ? CONSTANTS[32*count[1:0]+:32]
        : count[3:2] == 1 ? key[32*count[1:0]+:32]
        : count[3:2] == 2 ? key[128+32*count[1:0]+:32] : position[32*count[1:0]+:32];
    always @(posedge clock) begin
        erasing <= !enable;
        stepping <= phase == MIX && count < 4;
        chained <= phase != MIX;
        emitting <= enable && phase == EMIT;
        step <= count[1:0];
        initial_word <= row_word;
        if (!enable) moves <= 4'b1111;
        else if (phase == WAIT) moves <= 4'b0000;
        else if (phase != MIX || count < 4) moves <= 4'b1111;
        else moves <= {count == 4 || !round[0], count != 6, count == 4 || round[0], 1'b0};
    end

    wire [31:0] words[0:15];
    genvar lane;
    generate
        for (lane = 0; lane < 4; lane = lane + 1) begin : lanes
            reg [31:0] a, b, c, d;
            assign words[lane] = a;
            assign words[4+lane] = b;
            assign words[8+lane] = c;
            assign words[12+lane] = d;

            // Chained, the four rows are one long register; otherwise each is a ring.
            localparam NEXT = (lane + 1) % 4;
            wire joins = lane == 3 && chained;
            wire [31:0] shifted_a = lane == 3 ? words[4] : words[NEXT];
            wire [31:0] shifted_b = joins ? words[8] : words[4+NEXT];
            wire [31:0] shifted_c = joins ? words[12] : words[8+NEXT];
            wire [31:0] shifted_d = joins ? initial_word : words[12+NEXT];

            // Each step swaps a with c and b with d, so that all four use the same adder.
            wire [31:0] sum = a + b;
            wire [31:0] x = d ^ sum;
            wire [31:0] rotated = step == 0 ? {x[15:0], x[31:16]}
                : step == 1 ? {x[19:0], x[31:20]}
                : step == 2 ? {x[23:0], x[31:24]} : {x[24:0], x[31:25]};

            always @(posedge clock) begin
                if (moves[0]) a <= erasing ? 0 : stepping ? c : shifted_a;
                if (moves[1]) b <= erasing ? 0 : stepping ? rotated : shifted_b;
                if (moves[2]) c <= erasing ? 0 : stepping ? sum : shifted_c;
                if (moves[3]) d <= erasing ? 0 : stepping ? b : shifted_d;
            end
        end
    endgenerate

    always @(posedge clock) begin
        word_valid <= emitting;
        word <= emitting ? words[0] + initial_word : 0;
    end
endmodule
