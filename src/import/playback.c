#include "src/import/playback.h"

#include "src/analysis/analyzer.h"

EpcdBench *epcd_playback_open(const char *path, GError **error)
{
    return epcd_bench_open(epcd_profile_new_for_file(path), false, error);
}

bool epcd_playback_run(const EpcdBench *bench, EpcdBlockFunc consume, gpointer data,
                       GCancellable *cancellable, GError **error)
{
    EpcdTagger *tagger = epcd_bench_tagger(bench);
    if (!tagger->start(tagger, error))
        return false;

    g_autofree EpcdTagBlock *block = g_new(EpcdTagBlock, 1);
    EpcdPlaybackAction action = EPCD_PLAYBACK_GO_ON;
    while (action == EPCD_PLAYBACK_GO_ON) {
        const EpcdReadStatus status = g_cancellable_set_error_if_cancelled(cancellable, error)
                                          ? EPCD_READ_ERROR
                                          : tagger->read(tagger, block, error);
        if (status == EPCD_READ_OK)
            action = consume(block, data, error);
        else
            action = status == EPCD_READ_END ? EPCD_PLAYBACK_ENOUGH : EPCD_PLAYBACK_FAILED;
    }
    const bool ok = action == EPCD_PLAYBACK_ENOUGH;
    return tagger->stop(tagger, ok ? error : NULL) && ok;
}

EpcdPlaybackAction epcd_playback_analyse(const EpcdTagBlock *block, gpointer analyzer,
                                         G_GNUC_UNUSED GError **error)
{
    epcd_analyzer_feed(analyzer, block);
    return EPCD_PLAYBACK_GO_ON;
}
