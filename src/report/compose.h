/* A run's report for people, as a document. */
#pragma once

#include "src/report/document.h"
#include "src/report/provenance.h"

EpcdDocument *epcd_report_compose(const EpcdRun *run, const EpcdProvenance *provenance);
