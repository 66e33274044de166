/* A file of time tags, recognised by its content and read in constant memory. */
#pragma once

#include "hardware/instrument.h"

typedef struct EpcdTagFile EpcdTagFile;

/* A format's own struct begins with this one. */
struct EpcdTagFile {
    const char *format; /* "ptu" or "text" */
    char *name;         /* the path, fit for messages */
    char *description;
    char *warning;        /* or NULL; may appear at any read */
    int32_t sync_channel; /* or EPCD_CHANNEL_NONE */
    double sync_rate_hz;  /* 0 if the file does not say */

    /* Gives 1 to `capacity` tags in the file's order, which is not always that of time.
     * `capacity` is at least 2. */
    EpcdReadStatus (*read)(EpcdTagFile *self, EpcdTag *tags, size_t capacity, size_t *n_tags,
                           GError **error);
    void (*close)(EpcdTagFile *self);
};

/* `format` is NULL to go by the content. */
EpcdTagFile *epcd_tag_file_open(const char *path, const char *format, GError **error);
/* The same from a stream, which need not seek; `path` is for messages. */
#define EPCD_SIZE_UNKNOWN INT64_MAX
EpcdTagFile *epcd_tag_file_new(GInputStream *stream, const char *path, int64_t size_bytes,
                               const char *format, GError **error);
void epcd_tag_file_free(EpcdTagFile *file);

bool epcd_tag_format_is_known(const char *format);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(EpcdTagFile, epcd_tag_file_free)
