#include "tests/gateware/model.h"

#include <cstring>

#include "Vchacha20.h"
#include "Vtransmitter.h"
#include "Vtransmitter___024root.h"

struct RandomContext : VerilatedContext {
    RandomContext()
    {
        threads(1);
        randSeed(1);
        randReset(2);
    }
};

struct TestModel {
    RandomContext context;
    Vtransmitter design{&context};
};

template <typename Design> static void tick(Design &design)
{
    design.clock = 0;
    design.eval();
    design.clock = 1;
    design.eval();
}

TestModel *test_model_new(void)
{
    return new TestModel;
}

void test_model_free(TestModel *model)
{
    delete model;
}

TestPins test_model_clock(TestModel *model, bool reset, bool from_host)
{
    Vtransmitter &design = model->design;
    design.reset = reset;
    design.from_host = from_host;
    tick(design);
    return {design.to_host != 0, design.triggers, design.level, design.sync != 0};
}

bool test_model_holds(const TestModel *model, const void *bytes, size_t length)
{
    return memmem(model->design.rootp, sizeof *model->design.rootp, bytes, length) != nullptr;
}

int test_model_cipher_block(const uint32_t key[8], const uint32_t position[4], uint32_t block[16])
{
    RandomContext context;
    Vchacha20 design{&context};
    memcpy(design.key.data(), key, 8 * sizeof *key);
    memcpy(design.position.data(), position, 4 * sizeof *position);
    design.room = 1;
    for (int clocks = 0, first_clocks = 0, n_words = 0; clocks < 1000; clocks++) {
        design.enable = clocks >= 4;
        tick(design);
        if (!design.enable || !design.word_valid)
            continue;
        if (n_words == 16)
            return clocks - first_clocks;
        if (n_words == 0)
            first_clocks = clocks;
        block[n_words++] = design.word;
    }
    return 0;
}
