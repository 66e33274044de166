// The numbers of docs/transmitter.md. Included inside a module, which need not use them all.
// verilator lint_off UNUSEDPARAM
localparam [7:0] VERSION = 1;

localparam [7:0] IDENTIFY = 1, STATUS = 2, RATE = 3, TABLE = 4, SYMBOLS = 5, KEY = 6, SHARES = 7;
localparam [7:0] START = 8, LASERS = 9, COUNTER = 10, STOP = 11;

localparam [2:0] DONE = 0, BAD_CHECKSUM = 1, BAD_VERSION = 2, BAD_COMMAND = 3, BAD_LENGTH = 4;
localparam [2:0] BAD_VALUE = 5, BAD_MOMENT = 6;

localparam [2:0] FRESH = 0, STOPPED = 1, SENDING = 2, ABANDONED = 3, STARVED = 4;

localparam [1:0] NO_PATTERN = 0, TABLE_PATTERN = 1, CIPHER_PATTERN = 2;

localparam [7:0] MAX_PAYLOAD_BYTES = 128;

// What this design can do. A cipher block of 32 slots takes 173 clocks.
localparam [15:0] MIN_PERIOD_CLOCKS = 4, MIN_CIPHER_PERIOD_CLOCKS = 6;
localparam [7:0] MAX_LEVELS = 8;
localparam [15:0] MAX_TABLE_SYMBOLS = 4096;
// verilator lint_on UNUSEDPARAM
