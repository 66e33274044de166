/* Tells ThreadSanitizer of the order that GLib's locks and queues give, which rest on futexes that
 * it cannot see. The linker's --wrap sends our own calls here, and no library's. Each hand-over is
 * told on the thing handed over, so that none lends order to unrelated accesses. */
#include <glib.h>
#include <stdbool.h>

/* From the sanitizer's runtime, whose header not every compiler has. */
void __tsan_acquire(void *address);
void __tsan_release(void *address);
void __tsan_mutex_destroy(void *mutex, unsigned flags);
void __tsan_mutex_pre_lock(void *mutex, unsigned flags);
void __tsan_mutex_post_lock(void *mutex, unsigned flags, int recursion);
int __tsan_mutex_pre_unlock(void *mutex, unsigned flags);
void __tsan_mutex_post_unlock(void *mutex, unsigned flags);
void AnnotateIgnoreWritesBegin(const char *file, int line);
void AnnotateIgnoreWritesEnd(const char *file, int line);

/* run-tsan finds the names in the object file. */
#define WRAP(type, name, parameters)                                                               \
    type __real_##name parameters;                                                                 \
    type __wrap_##name parameters

/* For a call that runs none of our code, and touches only GLib's own bookkeeping: the sanitizer
 * sees that being allocated and freed, but not the lock around it. */
#define INSIDE_GLIB(statement)                                                                     \
    do {                                                                                           \
        AnnotateIgnoreWritesBegin(__FILE__, __LINE__);                                             \
        statement;                                                                                 \
        AnnotateIgnoreWritesEnd(__FILE__, __LINE__);                                               \
    } while (0)

/* ---- Mutexes. Told as such, so that a wrong order of two is reported too. ---- */

static void tell_locked(GMutex *mutex)
{
    __tsan_mutex_pre_lock(mutex, 0);
    __tsan_mutex_post_lock(mutex, 0, 0);
}

static void tell_unlocked(GMutex *mutex)
{
    __tsan_mutex_pre_unlock(mutex, 0);
    __tsan_mutex_post_unlock(mutex, 0);
}

WRAP(void, g_mutex_lock, (GMutex * mutex))
{
    __real_g_mutex_lock(mutex);
    tell_locked(mutex);
}

WRAP(void, g_mutex_unlock, (GMutex * mutex))
{
    tell_unlocked(mutex);
    __real_g_mutex_unlock(mutex);
}

WRAP(void, g_mutex_clear, (GMutex * mutex))
{
    __tsan_mutex_destroy(mutex, 0);
    __real_g_mutex_clear(mutex);
}

WRAP(void, g_cond_wait, (GCond * condition, GMutex *mutex))
{
    tell_unlocked(mutex);
    __real_g_cond_wait(condition, mutex);
    tell_locked(mutex);
}

WRAP(gboolean, g_cond_wait_until, (GCond * condition, GMutex *mutex, gint64 deadline_us))
{
    tell_unlocked(mutex);
    const gboolean signalled = __real_g_cond_wait_until(condition, mutex, deadline_us);
    tell_locked(mutex);
    return signalled;
}

/* ---- Queues ---- */

WRAP(void, g_async_queue_push, (GAsyncQueue * queue, gpointer item))
{
    __tsan_release(item);
    INSIDE_GLIB(__real_g_async_queue_push(queue, item));
}

WRAP(void, g_async_queue_push_front, (GAsyncQueue * queue, gpointer item))
{
    __tsan_release(item);
    INSIDE_GLIB(__real_g_async_queue_push_front(queue, item));
}

static gpointer take_over(gpointer item)
{
    if (item != NULL)
        __tsan_acquire(item);
    return item;
}

WRAP(gpointer, g_async_queue_pop, (GAsyncQueue * queue))
{
    gpointer item = NULL;
    INSIDE_GLIB(item = __real_g_async_queue_pop(queue));
    return take_over(item);
}

WRAP(gpointer, g_async_queue_try_pop, (GAsyncQueue * queue))
{
    gpointer item = NULL;
    INSIDE_GLIB(item = __real_g_async_queue_try_pop(queue));
    return take_over(item);
}

WRAP(gpointer, g_async_queue_timeout_pop, (GAsyncQueue * queue, guint64 timeout_us))
{
    gpointer item = NULL;
    INSIDE_GLIB(item = __real_g_async_queue_timeout_pop(queue, timeout_us));
    return take_over(item);
}

/* ---- Counted references: only the last holder comes after all the others ---- */

static _Thread_local GDestroyNotify clear_box;

static void on_last_release(gpointer box)
{
    __tsan_acquire(box);
    if (clear_box != NULL)
        clear_box(box);
}

WRAP(void, g_atomic_rc_box_release_full, (gpointer box, GDestroyNotify clear))
{
    clear_box = clear;
    __tsan_release(box);
    __real_g_atomic_rc_box_release_full(box, on_last_release);
}

WRAP(void, g_atomic_rc_box_release, (gpointer box))
{
    __wrap_g_atomic_rc_box_release_full(box, NULL);
}

/* ---- Pools, whose threads GLib starts and keeps for itself ---- */

typedef struct {
    GThreadPool *pool;
    GFunc work;
    gpointer data;
    char pushed; /* these two are only addresses */
    char done;
} PoolCall;

static void work_in_pool(gpointer task, gpointer data)
{
    PoolCall *call = data;
    __tsan_acquire(&call->pushed);
    call->work(task, call->data);
    __tsan_release(&call->done);
}

WRAP(GThreadPool *, g_thread_pool_new,
     (GFunc work, gpointer data, int max_threads, gboolean exclusive, GError **error))
{
    PoolCall *call = g_new(PoolCall, 1);
    *call = (PoolCall){.work = work, .data = data};
    INSIDE_GLIB(call->pool =
                    __real_g_thread_pool_new(work_in_pool, call, max_threads, exclusive, error));
    return call->pool;
}

WRAP(gboolean, g_thread_pool_push, (GThreadPool * pool, gpointer task, GError **error))
{
    gboolean pushed = false;
    __tsan_release(&((PoolCall *)pool->user_data)->pushed);
    INSIDE_GLIB(pushed = __real_g_thread_pool_push(pool, task, error));
    return pushed;
}

WRAP(void, g_thread_pool_free, (GThreadPool * pool, gboolean at_once, gboolean waits))
{
    g_assert_true(waits);
    PoolCall *call = pool->user_data;
    INSIDE_GLIB(__real_g_thread_pool_free(pool, at_once, waits));
    __tsan_acquire(&call->done);
    g_free(call);
}
