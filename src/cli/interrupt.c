#include "src/cli/interrupt.h"

#include <glib-unix.h>
#include <stdbool.h>

static gboolean on_signal(gpointer cancellable)
{
    g_cancellable_cancel(cancellable);
    return G_SOURCE_CONTINUE;
}

static gboolean on_end(gpointer loop)
{
    g_main_loop_quit(loop);
    return G_SOURCE_REMOVE;
}

static void attach(GSource *source, GMainLoop *loop, GSourceFunc callback, gpointer data)
{
    g_source_set_callback(source, callback, data, NULL);
    g_source_attach(source, g_main_loop_get_context(loop));
    g_source_unref(source);
}

static gpointer watch(gpointer loop)
{
    g_main_loop_run(loop);
    return NULL;
}

EpcdInterrupt *epcd_interrupt_new(void)
{
    static const int signals[] = {SIGINT, SIGTERM, SIGHUP};
    g_autoptr(GMainContext) context = g_main_context_new();
    EpcdInterrupt *interrupt = g_new(EpcdInterrupt, 1);
    interrupt->cancellable = g_cancellable_new();
    interrupt->loop = g_main_loop_new(context, false);
    for (size_t i = 0; i < G_N_ELEMENTS(signals); i++) {
        /* Under nohup, a night's run must outlive the terminal. */
        struct sigaction present;
        if (signals[i] != SIGHUP ||
            (sigaction(SIGHUP, NULL, &present) == 0 && present.sa_handler != SIG_IGN))
            attach(g_unix_signal_source_new(signals[i]), interrupt->loop, on_signal,
                   interrupt->cancellable);
    }
    interrupt->thread = g_thread_new("signals", watch, interrupt->loop);
    return interrupt;
}

void epcd_interrupt_free(EpcdInterrupt *interrupt)
{
    attach(g_idle_source_new(), interrupt->loop, on_end, interrupt->loop);
    g_thread_join(interrupt->thread);
    g_main_loop_unref(interrupt->loop);
    g_object_unref(interrupt->cancellable);
    g_free(interrupt);
}
