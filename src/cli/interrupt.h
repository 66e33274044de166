/* While one lives, Ctrl+C, SIGTERM and SIGHUP cancel instead of killing, so that a command can end
 * in order: lasers off, children gone, files closed. */
#pragma once

#include <gio/gio.h>

typedef struct {
    GCancellable *cancellable;
    GMainLoop *loop;
    GThread *thread;
} EpcdInterrupt;

EpcdInterrupt *epcd_interrupt_new(void);
void epcd_interrupt_free(EpcdInterrupt *interrupt);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(EpcdInterrupt, epcd_interrupt_free)
