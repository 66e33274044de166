#include "hardware/tag-pool.h"

struct EpcdTagPool {
    EpcdTagBlock *blocks;
    GAsyncQueue *free_blocks;
};

EpcdTagPool *epcd_tag_pool_new(size_t n_blocks)
{
    EpcdTagPool *pool = g_new(EpcdTagPool, 1);
    pool->blocks = g_new(EpcdTagBlock, n_blocks);
    pool->free_blocks = g_async_queue_new();
    for (size_t i = 0; i < n_blocks; i++)
        g_async_queue_push(pool->free_blocks, &pool->blocks[i]);
    return pool;
}

void epcd_tag_pool_free(EpcdTagPool *pool)
{
    g_async_queue_unref(pool->free_blocks);
    g_free(pool->blocks);
    g_free(pool);
}

EpcdTagBlock *epcd_tag_pool_take(EpcdTagPool *pool, uint64_t timeout_us)
{
    return g_async_queue_timeout_pop(pool->free_blocks, timeout_us);
}

void epcd_tag_pool_give_back(EpcdTagPool *pool, EpcdTagBlock *block)
{
    /* Last in, first out: blocks that are never needed never become resident. */
    g_async_queue_push_front(pool->free_blocks, block);
}
