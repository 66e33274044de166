/* The one reader for text tables. It finds the header by its column names, below any title or
 * comments, and takes the separator (comma, semicolon, tab, bar or spaces) from it. Every error
 * names the file, and the line where there is one. */
#pragma once

#include "hardware/files/line-reader.h"
#include "hardware/files/text-header.h"

/* The names under which every table may list the mean photon number. */
#define EPCD_INTENSITY_NAMES "intensity|mu|μ|meanphotonnumber|mpn|intensities"

typedef struct EpcdTextTable EpcdTextTable;

/* `schema` must outlive the table. Fails with G_IO_ERROR_NOT_SUPPORTED if the file is not text
 * or holds none of the columns. */
EpcdTextTable *epcd_text_table_open(const char *path, const EpcdTableSchema *schema,
                                    GError **error);
/* Takes over `lines`, which is NULL if its error is set already. */
EpcdTextTable *epcd_text_table_new(EpcdLineReader *lines, const EpcdTableSchema *schema,
                                   GError **error);
/* The same for a table without a header, whose fields are `columns` in this order. Those at the end
 * may be missing, if the schema allows it: the first row tells. Borrows `columns`. */
EpcdTextTable *epcd_text_table_new_bare(EpcdLineReader *lines, const EpcdTableSchema *schema,
                                        const int *columns, int n_columns);
void epcd_text_table_free(EpcdTextTable *table);

/* For a caller that takes plain rows straight from the lines, once it has had a first row. */
const EpcdTextHeader *epcd_text_table_header(const EpcdTextTable *table);
EpcdLineReader *epcd_text_table_lines(const EpcdTextTable *table);

bool epcd_text_table_has(const EpcdTextTable *table, uint32_t columns);

/* What the header gives, as in "time (ns)" or "time_ns", in lower case; "" if nothing. */
const char *epcd_text_table_unit(const EpcdTextTable *table, int column);

/* Moves to the next row. A table that ends without any row is an error. */
EpcdReadStatus epcd_text_table_next(EpcdTextTable *table, GError **error);

int64_t epcd_text_table_line(const EpcdTextTable *table);

/* A row without a line end may have lost digits, and still be numbers. If the current row is one,
 * adds a sentence to `warnings`. */
void epcd_text_table_warn_if_cut(const EpcdTextTable *table, GPtrArray *warnings);

/* Trimmed and unquoted. Lives until the next row. */
const char *epcd_text_table_cell(const EpcdTextTable *table, int column);

/* A percent sign in the cell or the header divides by 100. */
bool epcd_text_table_number(const EpcdTextTable *table, int column, double *value, GError **error);

/* Not negative, and in units of 1 / `parts`, which is 1 or 2. */
bool epcd_text_table_count(const EpcdTextTable *table, int column, int parts, uint64_t *value,
                           GError **error);

/* Sets an error that names the current line, and returns false. */
bool epcd_text_table_fail(const EpcdTextTable *table, GError **error, const char *format, ...)
    G_GNUC_PRINTF(3, 4);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(EpcdTextTable, epcd_text_table_free)
