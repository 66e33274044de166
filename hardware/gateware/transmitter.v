// The whole transmitter, in Verilog-2005 with one clock and no vendor's parts. A board adds the
// clock, the reset and the pins. docs/transmitter.md defines what it does.
module transmitter #(
    parameter [31:0] CLOCK_HZ = 32'd60_000_000,  // at least 27 MHz, for frame_receiver
    parameter [15:0] WATCHDOG_MS = 2000,
    parameter [63:0] NAME = "portable"  // eight ASCII characters
) (
    input wire clock,
    input wire reset,  // synchronous; at least four clocks
    input wire from_host,
    output wire to_host,
    output wire [3:0] triggers,  // H, V, D, A from bit 0
    output wire [2:0] level,
    output wire sync,
    output wire sending
);
    `include "protocol.vh"

    localparam integer BAUD = 1_000_000;
    localparam integer CLOCKS_PER_BIT = (CLOCK_HZ + BAUD / 2) / BAUD;

    // ---- Requests ----

    wire received_valid, arrived, intact, payload_valid, ended;
    wire [7:0] received, version, number, command, length, payload;
    uart_receiver #(.CLOCKS_PER_BIT(CLOCKS_PER_BIT)) uart_receiver (
        .clock(clock), .reset(reset), .line(from_host), .valid(received_valid), .data(received)
    );
    frame_receiver frame_receiver (
        .clock(clock), .reset(reset), .line_valid(received_valid), .line_byte(received),
        .arrived(arrived), .intact(intact), .version(version), .number(number),
        .command(command), .length(length), .payload_valid(payload_valid), .payload(payload),
        .ended(ended)
    );

    wire answer, host_heard, host_silent, starved, table_write, slot_write;
    wire [2:0] result, state;
    wire [1:0] pattern;
    wire [3:0] lasers;
    wire [15:0] period_clocks;
    wire [255:0] key;
    wire [111:0] level_ends;
    wire [11:0] table_last, table_first, table_address;
    commands commands (
        .clock(clock), .reset(reset), .arrived(arrived), .intact(intact), .version(version),
        .command(command), .length(length), .payload_valid(payload_valid), .payload(payload),
        .ended(ended), .answer(answer), .result(result), .host_heard(host_heard),
        .host_silent(host_silent), .starved(starved), .state(state), .pattern(pattern),
        .lasers(lasers), .period_clocks(period_clocks), .key(key), .level_ends(level_ends),
        .table_last(table_last), .table_first(table_first), .table_address(table_address),
        .table_write(table_write), .slot_write(slot_write)
    );
    watchdog #(.CLOCKS_PER_MS(CLOCK_HZ / 1000), .TIMEOUT_MS(WATCHDOG_MS)) watchdog (
        .clock(clock), .feed(host_heard || reset), .expired(host_silent)
    );
    assign sending = state == SENDING;

    // ---- Pulses ----

    wire take, cipher_valid;
    wire [63:0] next_slot;
    wire [4:0] cipher_symbol;
    wire [5:0] table_symbol;
    wire from_table = pattern == TABLE_PATTERN;
    reg cipher_enabled;  // a register, because it fans out widely
    always @(posedge clock) cipher_enabled <= sending && pattern == CIPHER_PATTERN;

    cipher_source cipher_source (
        .clock(clock), .enable(cipher_enabled), .key(key), .level_ends(level_ends),
        .first_slot(next_slot), .take(take), .valid(cipher_valid), .symbol(cipher_symbol)
    );
    table_source table_source (
        .clock(clock), .write(table_write), .write_address(table_address),
        .written({payload[7], payload[4:0]}), .enable(sending), .first(table_first),
        .last(table_last), .take(take), .symbol(table_symbol)
    );
    pulser pulser (
        .clock(clock), .reset(reset), .sending(sending), .period_clocks(period_clocks),
        .lasers(lasers), .slot_write(slot_write), .slot_byte(payload), .next_slot(next_slot),
        .valid(from_table || cipher_valid),
        .symbol(from_table ? table_symbol : {1'b0, cipher_symbol}), .take(take),
        .starved(starved), .triggers(triggers), .level(level), .sync(sync)
    );

    // ---- Replies ----

    wire [4:0] reply_length, reply_index;
    wire [7:0] reply_byte, sent;
    wire sent_valid, sent_ready;
    replies #(.CLOCK_HZ(CLOCK_HZ), .WATCHDOG_MS(WATCHDOG_MS), .NAME(NAME)) replies (
        .clock(clock), .answer(answer), .number(number), .command(command), .result(result),
        .state(state), .pattern(pattern), .lasers(lasers), .period_clocks(period_clocks),
        .next_slot(next_slot), .length(reply_length), .index(reply_index), .body_byte(reply_byte)
    );
    frame_sender frame_sender (
        .clock(clock), .reset(reset), .send(answer), .length(reply_length), .index(reply_index),
        .body_byte(reply_byte), .line_ready(sent_ready), .line_valid(sent_valid), .line_byte(sent)
    );
    uart_sender #(.CLOCKS_PER_BIT(CLOCKS_PER_BIT)) uart_sender (
        .clock(clock), .reset(reset), .valid(sent_valid), .data(sent), .ready(sent_ready),
        .line(to_host)
    );
endmodule
