/* The names, assumptions and warnings that stand beside the rates, translated. The window and
 * the command line share them. Each list takes sentences that it frees with g_free(). */
#pragma once

#include "src/analysis/snapshot.h"
#include "src/plan/scenario.h"
#include "src/result/result.h"

const char *epcd_protocol_name(EpcdProtocol protocol);
const char *epcd_rate_status_name(EpcdRateStatus status);

/* As "1.002 (0.985 to 1.019)"; the caller frees it. */
char *epcd_word_fold_ratio(const EpcdFoldRatio *ratio);

/* Why a protocol has no rate; NULL if it has one. The caller frees it. */
char *epcd_word_missing_rate(const EpcdResult *result, EpcdProtocol protocol);

/* For a table that no monitor has seen. */
void epcd_word_table_assumptions(const EpcdTable *table, const EpcdRateSettings *settings,
                                 GPtrArray *assumptions);
void epcd_word_result_assumptions(const EpcdResult *result, GPtrArray *assumptions);
void epcd_word_forecast_assumptions(const EpcdScenario *scenario, GPtrArray *assumptions);

/* `lines` gives each row's line in its file, or is NULL. */
void epcd_word_rate_warnings(const EpcdTable *table, const int64_t *lines, const EpcdRates *rates,
                             GPtrArray *warnings);

/* Lock, gaps, gate and dark detectors. */
void epcd_word_analysis_warnings(const EpcdSnapshot *snapshot, GPtrArray *warnings);
