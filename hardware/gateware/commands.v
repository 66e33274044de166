// Judges each request, carries it out, and holds the settings and the state.
module commands (
    input wire clock,
    input wire reset,

    // From frame_receiver.
    input wire arrived,
    input wire intact,
    input wire [7:0] version,
    input wire [7:0] command,
    input wire [7:0] length,
    input wire payload_valid,
    input wire [7:0] payload,
    input wire ended,

    output reg answer,  // for one clock, with `result`
    output reg [2:0] result,
    output wire host_heard,
    input wire host_silent,
    input wire starved,

    output reg [2:0] state,
    output reg [1:0] pattern,
    output reg [3:0] lasers,
    output reg [15:0] period_clocks,  // 0 until it is set
    output reg [255:0] key,
    output reg [111:0] level_ends,
    output reg [11:0] table_last,
    output reg [11:0] table_first,
    output reg [11:0] table_address,
    output wire table_write,  // `payload` is the symbol for `table_address`
    output wire slot_write  // `payload` is the next byte of the first slot's number
);
    `include "protocol.vh"

    localparam [111:0] ONE_LEVEL = {7{16'h4000}};  // ends that 14 bits never reach

    reg busy, judged, wipe;
    reg [31:0] argument;  // the last four bytes of the payload, unless that is a key
    reg bad_symbol;
    reg [12:0] symbols_missing;

    // Before the payload is played out: is this the right length, and the right moment?
    reg known, fits, timely;
    always @* begin
        known = 1;
        fits = length == 0;
        timely = state != SENDING;
        case (command)
            IDENTIFY, STATUS, COUNTER, STOP: timely = 1;
            RATE: fits = length == 2;
            TABLE: fits = length == 4;
            SYMBOLS: begin
                fits = length != 0 && length <= MAX_PAYLOAD_BYTES;
                timely = {5'd0, length} <= symbols_missing;
            end
            KEY: fits = length == 32;
            SHARES: fits = !length[0] && length < 2 * MAX_LEVELS;
            START: begin
                fits = length == 8;
                timely = state != SENDING && pattern != NO_PATTERN && period_clocks != 0;
            end
            LASERS: begin
                fits = length == 1;
                timely = 1;
            end
            default: known = 0;
        endcase
    end

    // After it: are the values in range?
    wire [15:0] high = argument[31:16], low = argument[15:0];
    reg in_range;
    always @(posedge clock) begin
        case (command)
            RATE: in_range <= high >= MIN_PERIOD_CLOCKS;
            TABLE: in_range <= low <= MAX_TABLE_SYMBOLS && high < low;
            SYMBOLS: in_range <= !bad_symbol;
            LASERS: in_range <= high[15:12] == 0;
            default: in_range <= 1;
        endcase
    end

    wire accepted = result == DONE;
    wire takes_byte = payload_valid && accepted;
    wire commits = ended && accepted && in_range;
    assign host_heard = commits;
    assign table_write = takes_byte && command == SYMBOLS;
    assign slot_write = takes_byte && command == START;

    // The watchdog waits for the end of a request, so that it never wipes half of a setting.
    wire abandoned = host_silent && !arrived && !busy;
    wire stops = commits && command == STOP;
    wire halts = reset || stops || abandoned || starved;

    always @(posedge clock) begin
        wipe <= halts;
        if (wipe) key <= 0;
        else if (takes_byte && command == KEY) key <= {payload, key[255:8]};

        if (wipe || (judged && accepted && command == SHARES)) level_ends <= ONE_LEVEL;
        else if (takes_byte && command == SHARES) level_ends <= {payload, level_ends[111:8]};

        if (takes_byte && command != KEY) argument <= {payload, argument[31:8]};
    end

    always @(posedge clock) begin
        judged <= arrived;
        answer <= ended;
        if (answer) busy <= 0;
        if (arrived) begin
            busy <= 1;
            bad_symbol <= 0;
            result <= !intact ? BAD_CHECKSUM
                : version != VERSION ? BAD_VERSION
                : !known ? BAD_COMMAND
                : !fits ? BAD_LENGTH
                : !timely ? BAD_MOMENT : DONE;
        end
        if (table_write) begin
            table_address <= table_address + 1;
            symbols_missing <= symbols_missing - 1;
            if (payload[6:5] != 0) bad_symbol <= 1;
        end
        if (ended && accepted && !in_range) begin
            result <= BAD_VALUE;
            if (command == SYMBOLS) symbols_missing <= 0;  // the table can never be completed
        end

        if (commits) begin
            case (command)
                RATE: period_clocks <= high;
                TABLE: begin
                    pattern <= NO_PATTERN;
                    symbols_missing <= low[12:0];
                    table_last <= low[11:0] - 1;
                    table_first <= high[11:0];
                    table_address <= 0;
                end
                SYMBOLS: if (symbols_missing == 0) pattern <= TABLE_PATTERN;
                KEY: begin
                    pattern <= CIPHER_PATTERN;
                    symbols_missing <= 0;
                end
                START: begin
                    state <= SENDING;
                    lasers <= 4'b1111;
                end
                LASERS: lasers <= high[11:8];
                default: ;
            endcase
        end

        if (halts) begin
            pattern <= NO_PATTERN;
            symbols_missing <= 0;
            lasers <= 0;
            if (stops) state <= STOPPED;
            else if (state == SENDING) state <= starved ? STARVED : ABANDONED;
        end
        if (reset) begin
            state <= FRESH;
            period_clocks <= 0;
            busy <= 0;
            answer <= 0;
        end
    end
endmodule
