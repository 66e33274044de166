/* Everything that passed over a port, as text that a user can send in, and its replay.
 *
 * A line is seconds, a sign, and hex: '>' sent, '<' received, '*' sent but secret (no hex), and '!'
 * a failure (in words). */
#pragma once

#include <gio/gio.h>
#include <stdbool.h>
#include <stdint.h>

typedef struct EpcdByteLog EpcdByteLog;
typedef struct EpcdReplay EpcdReplay;

/* Creates `path`, which must not exist, for this user alone. */
EpcdByteLog *epcd_byte_log_new(const char *path, bool carries_tags, GError **error);
void epcd_byte_log_free(EpcdByteLog *log);

/* `log` may be NULL. It ends, and says so, at 64 MiB. */
void epcd_byte_log_add(EpcdByteLog *log, char sign, const void *bytes, size_t length);

/* A replay answers each write with what followed the next equal one in the log. */
EpcdReplay *epcd_replay_new(const char *path, GError **error);
void epcd_replay_free(EpcdReplay *replay);

/* `bytes` is NULL for a secret. False if the log holds no such write any more. */
bool epcd_replay_write(EpcdReplay *replay, const void *bytes, size_t length);

/* Bytes come no sooner than they did, and it waits up to half a second for them. */
size_t epcd_replay_read(EpcdReplay *replay, void *bytes, size_t capacity);
