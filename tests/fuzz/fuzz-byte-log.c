/* Byte logs. Reading from a replay keeps the log's pace, and is left out. */
#include "hardware/transport/byte-log.h"
#include "tests/fuzz/fuzz.h"

void fuzz_one(const uint8_t *data, size_t size)
{
    GError *error = NULL;
    EpcdReplay *replay = epcd_replay_new(fuzz_write("log", data, size), &error);
    fuzz_check_outcome(replay != NULL, &error);
    if (replay == NULL)
        return;
    for (size_t n_writes = 0;
         epcd_replay_write(replay, "0in", 3) || epcd_replay_write(replay, NULL, 0); n_writes++)
        g_assert_cmpuint(n_writes, <, size);
    epcd_replay_free(replay);
}
