/* What a report says, apart from how a file shows it. All text is plain, never markup; it is kept
 * as valid UTF-8 with no control character but newline and tab. */
#pragma once

#include "src/plot/export.h"

#define EPCD_MAX_COLUMNS 8
/* Scaled to the text's width, this gives a plot's labels the size of a table's. */
#define EPCD_FIGURE_SIZE ((EpcdPictureSize){860, 320})

typedef enum {
    EPCD_BLOCK_SECTION, /* its heading */
    EPCD_BLOCK_SUBHEADING,
    EPCD_BLOCK_PARAGRAPH,
    EPCD_BLOCK_NOTICE,  /* a paragraph that must not be missed */
    EPCD_BLOCK_CAPTION, /* small print, for the block before it */
    EPCD_BLOCK_ITEM,    /* neighbours make a list */
    EPCD_BLOCK_VERBATIM,
    EPCD_BLOCK_TABLE,
    EPCD_BLOCK_PLOT,
} EpcdBlockKind;

typedef enum {
    EPCD_COLUMN_TEXT,
    EPCD_COLUMN_LABEL, /* names its row */
    EPCD_COLUMN_NUMBER,
    EPCD_COLUMN_CODE,
} EpcdColumnKind;

typedef struct {
    const char *heading; /* static or translated; NULL in every column, or in none */
    EpcdColumnKind kind;
} EpcdColumn;

typedef struct {
    EpcdBlockKind kind;
    char *text; /* of all but the last two kinds */
    EpcdPlot *plot;
    guint n_columns;
    EpcdColumn columns[EPCD_MAX_COLUMNS];
    GPtrArray *cells; /* of char *, row by row */
} EpcdBlock;

typedef struct {
    char *title;
    char *subtitle;
    const char *banner; /* for every page, or NULL; static or translated */
    GPtrArray *blocks;
} EpcdDocument;

EpcdDocument *epcd_document_new(const char *title, const char *subtitle);
void epcd_document_free(EpcdDocument *document);

void epcd_document_add(EpcdDocument *document, EpcdBlockKind kind, const char *text);
void epcd_document_printf(EpcdDocument *document, EpcdBlockKind kind, const char *format, ...)
    G_GNUC_PRINTF(3, 4);
void epcd_document_add_list(EpcdDocument *document, const GPtrArray *sentences);

/* Takes a reference. */
void epcd_document_add_plot(EpcdDocument *document, EpcdPlot *plot);

/* The document owns both. The second has no headings, and is filled by epcd_block_add_fact(). */
EpcdBlock *epcd_document_add_table(EpcdDocument *document, const EpcdColumn *columns,
                                   guint n_columns);
EpcdBlock *epcd_document_add_facts(EpcdDocument *document, EpcdColumnKind value_kind);

/* The second frees `text`. */
void epcd_block_add_cell(EpcdBlock *table, const char *format, ...) G_GNUC_PRINTF(2, 3);
void epcd_block_take_cell(EpcdBlock *table, char *text);
void epcd_block_add_fact(EpcdBlock *table, const char *label, const char *format, ...)
    G_GNUC_PRINTF(3, 4);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(EpcdDocument, epcd_document_free)
