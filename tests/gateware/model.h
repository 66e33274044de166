/* The Verilog, as Verilator has compiled it. Flip-flops and memories wake with random contents. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct TestModel TestModel;

typedef struct {
    bool to_host;
    uint8_t triggers;
    uint8_t level;
    bool sync;
} TestPins;

TestModel *test_model_new(void);
void test_model_free(TestModel *model);

/* The outputs after one more rising edge. */
TestPins test_model_clock(TestModel *model, bool reset, bool from_host);

/* Whether any register or memory holds these bytes. */
bool test_model_holds(const TestModel *model, const void *bytes, size_t length);

/* The cipher module by itself. Returns the clocks from one block to the next, or 0 if none came. */
int test_model_cipher_block(const uint32_t key[8], const uint32_t position[4], uint32_t block[16]);

#ifdef __cplusplus
}
#endif
